/** Holds every request's body to `limits.messageBytes` and to the budget for all input. */
import { Transform, type Readable } from 'node:stream';
import type { FastifyInstance, FastifyReply } from 'fastify';
import type { BridgeError } from '../common/problem.js';
import { tooLarge } from '../v2/refusals.js';
import type { HttpContext } from './context.js';
import { HttpError } from './error.js';

/** The error of a body stream that was cut off at a limit. */
export class BodyRefusal extends HttpError {
  constructor(
    status: 413 | 503,
    readonly problem: BridgeError,
  ) {
    super(status, status === 413 ? 'too-long' : 'throttled', problem.reason);
  }
}

/** Counts the body of every request to `app` as it arrives, and cuts it off at a limit. */
export function limitBodies(app: FastifyInstance, context: HttpContext): void {
  app.addHook('preParsing', (request, reply, payload, done) => {
    const hasNoBody = request.method === 'GET' || request.method === 'HEAD';
    done(null, hasNoBody ? payload : metered(payload, reply, context));
  });
}

function metered(source: Readable, reply: FastifyReply, context: HttpContext): Readable {
  const { inputBudget, limits } = context;
  const noRoom = (): BodyRefusal => new BodyRefusal(503, inputBudget.refusal());
  const reservation = inputBudget.reserve(() => body.destroy(noRoom()));
  let size = 0;
  const body: Transform = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      const room = limits.messageBytes - size;
      size += chunk.length;
      if (chunk.length <= room) {
        return reservation.resize(size) ? done(null, chunk) : done(noRoom());
      }
      // What fits is passed on, since a v2 message is answered from its start.
      this.push(chunk.subarray(0, room));
      setImmediate(done, new BodyRefusal(413, tooLarge(limits.messageBytes)));
    },
    flush(done) {
      reservation.complete(size);
      done();
    },
  });
  // The rest is read and dropped. A socket closed with bytes unread would lose the answer too.
  const dropRest = (): void => {
    reservation.release();
    source.unpipe(body).resume();
  };
  body.on('error', dropRest);
  reply.raw.once('close', dropRest);
  source.on('error', () =>
    body.destroy(new HttpError(400, 'invalid', 'the request was cut short')),
  );
  return source.pipe(body);
}
