// Serves the explorer on loopback, and prints its address. The page talks to the nodes itself.
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { extname } from 'node:path';
import { parseArgs } from 'node:util';

const USAGE = 'Usage: serve.js [--port PORT] ws://NODE...';
const MAX_CONNECTIONS = 256;
const TYPES = new Map([
  ['.css', 'text/css'],
  ['.html', 'text/html'],
  ['.js', 'text/javascript'],
  ['.json', 'application/json'],
  ['.svg', 'image/svg+xml'],
]);

function die(message: string): never {
  console.error(`error: ${message}`);
  process.exit(1);
}

function readArguments(): { port: number; nodes: string[] } {
  try {
    const { values, positionals } = parseArgs({ options: { port: { type: 'string', default: '0' } }, allowPositionals: true });
    if (!/^\d{1,5}$/.test(values.port) || Number(values.port) > 65535) throw new Error(`${values.port} is not a port`);
    if (!positionals.length) throw new Error('no node is named');
    // Their origins go into the policy, which has no syntax for other hosts.
    const odd = positionals.find((url) => !URL.canParse(url) || !/^wss?:\/\/[\w.-]+(:\d+)?$/.test(new URL(url).origin));
    if (odd !== undefined) throw new Error(`${odd} is not a ws:// or wss:// address with a host name or an IPv4 address`);
    return { port: Number(values.port), nodes: positionals };
  } catch (error) {
    die(`${(error as Error).message}\n${USAGE}`);
  }
}

const { port, nodes } = readArguments();
const page = new URL('page/', import.meta.url);
const files = new Map(readdirSync(page).map((name) => [`/${name}`, readFileSync(new URL(name, page))]));
files.set('/nodes.json', Buffer.from(JSON.stringify(nodes)));

const policy = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  `connect-src 'self' ${nodes.map((url) => new URL(url).origin).join(' ')}`,
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

const server = createServer((request, response) => {
  const reply = (status: number, type: string, body: Buffer | string) => {
    response.writeHead(status, {
      'content-type': `${type}; charset=utf-8`,
      'content-security-policy': policy,
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'no-referrer',
      'cache-control': 'no-store',
    });
    response.end(body);
  };
  // Another site could point a name of its own at loopback.
  if (!/^(127\.0\.0\.1|localhost)(:\d+)?$/.test(request.headers.host ?? '')) return reply(403, 'text/plain', 'Use 127.0.0.1 or localhost.\n');
  if (request.method !== 'GET' && request.method !== 'HEAD') return reply(405, 'text/plain', 'Only GET and HEAD are served.\n');
  const path = (request.url ?? '/').replace(/\?.*/, '').replace(/^\/$/, '/index.html');
  const file = files.get(path);
  if (file) reply(200, TYPES.get(extname(path)) ?? 'application/octet-stream', file);
  else reply(404, 'text/plain', 'Not found.\n');
});
server.maxConnections = MAX_CONNECTIONS;
server.on('error', (error) => die(error.message));
server.listen(port, '127.0.0.1', () => console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`));
