// All of the page is built here, from elements and text nodes. Nothing is parsed as HTML.
import { ofBlock, ofTransaction } from './address.js';

export type Child = Node | string | false | null | undefined;

const present = (children: Child[]) => children.filter((child): child is Node | string => Boolean(child));

export function el<K extends keyof HTMLElementTagNameMap>(tag: K, className = '', ...children: Child[]): HTMLElementTagNameMap[K] {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...present(children));
  return element;
}

export function byId(id: string): HTMLElement {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/** Leaves what has not changed in place, so that an update keeps the focus and the selection. */
export function show(container: HTMLElement, ...children: Child[]): void {
  const focused = document.activeElement;
  const focusedLink = container.contains(focused) ? focused?.getAttribute('href') : undefined;
  const unused = [...container.childNodes];
  const wanted = present(children).map((child) => {
    const node = typeof child === 'string' ? document.createTextNode(child) : child;
    const index = unused.findIndex((old) => old.isEqualNode(node));
    return (index >= 0 && unused.splice(index, 1)[0]) || node;
  });
  for (const old of unused) old.remove();
  wanted.forEach((node, index) => {
    const there = container.childNodes[index] ?? null;
    if (there !== node) container.insertBefore(node, there);
  });
  if (focusedLink && document.activeElement !== focused) {
    [...container.querySelectorAll('a')].find((link) => link.getAttribute('href') === focusedLink)?.focus({ preventScroll: true });
  }
}

export const hint = (text: string) => el('p', 'hint', text);

export const tag = (text: string, className = '') => el('span', `tag ${className}`, text);

export const shortHash = (hash: string) => (hash.length > 14 ? `${hash.slice(0, 6)}…${hash.slice(-4)}` : hash);

/** `block` is where it was executed, for a transaction that has no receipt to say so. */
export function txLink(tx: string, block?: number): HTMLAnchorElement {
  return Object.assign(el('a', 'hash', shortHash(tx)), { href: ofTransaction(tx, block), title: tx });
}

export function blockLink(number: number, text = `#${number}`): HTMLAnchorElement {
  return Object.assign(el('a', '', text), { href: ofBlock(number) });
}

export const term = (name: Child, ...value: Child[]) => el('div', '', el('dt', '', name), el('dd', '', ...value));
