import { messageOf } from '../../src/errors.js';
import { byId, show } from './dom.js';

export const REFRESH_MS = 500;

export const sleep = (millis: number) => new Promise((resolve) => setTimeout(resolve, millis));

export const showStop = (error: unknown) => show(byId('stopped'), `The explorer has stopped: ${messageOf(error)}`);

/** Runs `step` again and again while the page is in view. Each part of the page has its own, so a slow one holds up no other. */
export function repeat(step: () => Promise<void>): void {
  const loop = async () => {
    for (;;) {
      if (!document.hidden) await step();
      await sleep(REFRESH_MS);
    }
  };
  loop().catch(showStop);
}
