// All that the user sees and types. Names and errors come from a node or a file, so nothing is printed as it is.
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { BadInput, Refused } from './failure.js';

const MAX_LINE = 2000;

/** One line of bounded length, with escapes for the characters that steer a terminal or hide text. */
function plain(text: string): string {
  const escape = (character: string) => `\\u{${character.codePointAt(0)?.toString(16)}}`;
  return text.slice(0, MAX_LINE).replace(/[\p{C}\p{Zl}\p{Zp}]/gu, escape) + (text.length > MAX_LINE ? '…' : '');
}

export function say(...lines: string[]): void {
  process.stdout.write(lines.map((line) => `${plain(line)}\n`).join(''));
}

export function complain(line: string): void {
  process.stderr.write(`error: ${plain(line)}\n`);
}

function ask(question: string, isHidden: boolean): Promise<string> {
  const output = isHidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  // This turns the terminal's echo off, so it must come before the question.
  const lines = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  if (isHidden) process.stderr.write(question);
  return new Promise((resolve, reject) => {
    lines.once('close', () => reject(new Refused('nothing was signed')));
    lines.question(question, (answer) => {
      if (isHidden) process.stderr.write('\n');
      resolve(answer);
      lines.close();
    });
  });
}

export function askSecret(): Promise<string> {
  if (!process.stdin.isTTY) throw new BadInput('there is no terminal to ask for the secret. Give --key FILE, or --key - for standard input');
  return ask('Secret phrase (it is not shown): ', true);
}

export async function confirm(): Promise<void> {
  if (!process.stdin.isTTY) throw new BadInput('nothing was signed: there is no terminal to ask. If the above is right, add --yes');
  if (!/^y(es)?$/i.test((await ask('Sign this? [y/N] ', false)).trim())) throw new Refused('nothing was signed');
}
