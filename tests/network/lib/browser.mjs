import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const PATIENCE_MS = 90_000;

function findChromium() {
  const directories = process.env.PATH.split(delimiter);
  for (const path of ['chromium', 'chromium-browser'].flatMap((name) => directories.map((directory) => join(directory, name)))) {
    try {
      accessSync(path, constants.X_OK);
      return path;
    } catch {
      continue;
    }
  }
  throw new Error('chromium is not on PATH: install it, then try again');
}

export function launch() {
  const args = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update', '--disable-sync'];
  return chromium.launch({ executablePath: findChromium(), args });
}

/**
 * Opens `url` in a tab that closes with the test. `problems` gathers uncaught errors, breaches of
 * the page's policy and requests to other origins.
 */
export async function visit(test, browser, url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1200, height: 800 }, ...options });
  const problems = [];
  page.setDefaultTimeout(PATIENCE_MS);
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && problems.push(message.text()));
  page.on('request', (request) => new URL(request.url()).origin !== new URL(url).origin && problems.push(request.url()));
  test.after(() => page.close());
  await page.goto(url);
  return { page, problems, sees: (selector, hasText) => page.locator(selector, { hasText }).first().waitFor() };
}

/** How many pixels of the page lie beyond the window's width. */
export const overflow = (page) => page.evaluate(() => document.documentElement.scrollWidth - document.documentElement.clientWidth);

/** The middle of each matching element on the timeline, from 0 to 1. */
export function placesOf(page, selector) {
  return page.locator(selector).evaluateAll((marks) =>
    marks.map((mark) => {
      const [own, track] = [mark, mark.parentElement].map((element) => element.getBoundingClientRect());
      return (own.left + own.width / 2 - track.left) / track.width;
    }),
  );
}
