import { getWsProvider } from 'polkadot-api/ws';
import { WebSocket } from 'ws';
import { transferThrough } from './papi.mjs';
import { node } from './sender.mjs';

await transferThrough(getWsProvider(node, { websocketClass: WebSocket }));
