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
 * Opens `url` in a tab that closes with the test. `browser` may be a context, whose tabs share their locks.
 * `problems` gathers uncaught errors, breaches of the page's policy and requests to other origins.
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
  const sees = (selector, hasText) =>
    page.locator(selector, { hasText }).first().waitFor().catch(async (error) => {
      throw new Error(`${selector} does not show ${hasText}. The page says:\n${await page.locator('body').innerText()}\n${problems}`, { cause: error });
    });
  return { page, problems, sees };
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

/** The hashes of the matching links to transactions. */
export const hashesOf = (page, selector) => page.locator(selector).evaluateAll((links) => links.map(({ title }) => title));

/** The hash of the link that is at a point of the window, once the page has been laid out again. */
export function hashAtPoint(page, point) {
  return page.evaluate(async ({ x, y }) => {
    for (let frames = 0; frames < 2; frames++) await new Promise(requestAnimationFrame);
    return document.elementFromPoint(x, y).title;
  }, point);
}

/** Moves the pointer to the middle of an element, and returns that point. */
export async function pointAt(page, locator) {
  await locator.hover();
  const { x, y, width, height } = await locator.boundingBox();
  const point = { x: x + width / 2, y: y + height / 2 };
  await page.mouse.move(point.x, point.y);
  return point;
}
