// The ward's v2 system, which takes what the bridge sends it over MLLP.
import { EventEmitter, once } from 'node:events';
import { parse } from '../../dist/index.js';
import { listen } from '../../dist/mllp/listener.js';
import { buildReply } from '../../dist/v2/ack.js';

const PATIENCE_MS = 60_000;

export async function startPlacer(host) {
  const arrivals = new EventEmitter();
  let replies = 0;
  const listener = await listen({ host, port: 0 }, async ({ bytes }) => {
    const message = parse(bytes);
    arrivals.emit('message', message.toString());
    const reply = buildReply(message, { code: 'AA', controlId: `A-${++replies}`, now: Date.now() });
    return { replies: [Buffer.from(reply)], stored: true };
  });
  return {
    address: `${host}:${listener.status().port}`,
    /** The text of the next message to arrive. */
    async next() {
      const [text] = await once(arrivals, 'message', { signal: AbortSignal.timeout(PATIENCE_MS) });
      return text;
    },
    close: () => listener.close(),
  };
}
