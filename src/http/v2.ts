/** `POST /v2`: one message in, its reply out. */
import type { IncomingMessage } from 'node:http';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Receipt } from '../pipeline/receipt.js';
import { describeProblem, quote, type BridgeError } from '../common/problem.js';
import { formatAddress } from '../mllp/socket.js';
import { findCharset } from '../v2/charset.js';
import { tooLarge } from '../v2/refusals.js';
import { rootUrl, type Routes } from './context.js';
import { HttpError, RETRY_SECONDS } from './error.js';

export const V2_MEDIA_TYPE = 'x-application/hl7-v2+er7';

/** Enough of an oversized message to hold its MSH, and so to answer it. */
const KEPT_OF_OVERSIZED = 64 * 1024;

export const v2Routes: Routes = (app, context) => {
  // Senders label v2 in many ways, some malformed. Fastify is shown one label, and reads no body.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _body, done) => done(null));
  app.addHook('onRequest', (request, _reply, done) => {
    request.headers = { 'content-type': 'application/octet-stream' };
    done();
  });

  app.post('/v2', async (request, reply) => {
    refuseCompressed(request);
    const charset = charsetOf(request);
    const { bytes, refusal } = await readBody(request.raw, context.limits.messageBytes);
    const peer = formatAddress(request.ip, request.socket.remotePort ?? 0);
    const origin = { door: 'http', source: 'http', peer, charset, refusal } as const;
    const receipt = await context.intake.receive(bytes, origin);
    if (receipt.messageId !== undefined) {
      reply.header(
        'link',
        `<${rootUrl(context, request)}/messages/${receipt.messageId}>; rel="via"`,
      );
    }
    return answer(reply, receipt, refusal !== undefined);
  });
};

/** As over MLLP, the verdict on a message is in its reply: AE comes with 200. */
function answer(reply: FastifyReply, receipt: Receipt, tooLong: boolean): FastifyReply {
  if (receipt.replies.length > 0) {
    if (tooLong) reply.code(413);
    else if (receipt.unavailable) reply.code(503).header('retry-after', RETRY_SECONDS);
    return reply.type(V2_MEDIA_TYPE).send(Buffer.concat(receipt.replies));
  }
  if (receipt.outcome !== 'refused') return reply.code(204).send();
  const [problem] = receipt.problems;
  const reason = problem === undefined ? 'the message was refused' : describeProblem(problem);
  if (tooLong) throw new HttpError(413, 'too-long', reason);
  if (receipt.unavailable) throw new HttpError(503, 'no-store', reason);
  throw new HttpError(400, 'invalid', reason);
}

function refuseCompressed({ headers }: FastifyRequest): void {
  const encoding = headers['content-encoding'] ?? 'identity';
  if (encoding.toLowerCase() === 'identity') return;
  const reason = `Content-Encoding ${quote(encoding)} is not read; send the message as it is`;
  throw new HttpError(415, 'not-supported', reason);
}

function charsetOf({ raw }: FastifyRequest): string | undefined {
  const name = /;\s*charset="?([^";\s]+)/i.exec(raw.headers['content-type'] ?? '')?.[1];
  if (name === undefined) return undefined;
  const charset = findCharset(name);
  if (charset !== undefined) return charset;
  throw new HttpError(415, 'not-supported', `${quote(name)} is no known character set`);
}

interface Body {
  readonly bytes: Buffer;
  readonly refusal?: BridgeError;
}

/** Past the limit it resolves at once, and the rest is read and dropped while the refusal goes out. */
function readBody(stream: IncomingMessage, limit: number): Promise<Body> {
  return new Promise((resolve, reject) => {
    let chunks: Buffer[] | undefined = [];
    let size = 0;
    stream.on('data', (chunk: Buffer) => {
      if (chunks === undefined) return;
      chunks.push(chunk);
      size += chunk.length;
      if (size <= limit) return;
      const bytes = Buffer.concat(chunks, Math.min(limit, KEPT_OF_OVERSIZED));
      chunks = undefined;
      resolve({ bytes, refusal: tooLarge(limit) });
    });
    stream.on('end', () => resolve({ bytes: Buffer.concat(chunks ?? []) }));
    stream.on('error', () => reject(new HttpError(400, 'invalid', 'the request was cut short')));
  });
}
