/** `POST /v2`: one message in, its reply out. */
import type { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Receipt } from '../pipeline/receipt.js';
import { describeProblem, quote } from '../common/problem.js';
import { findCharset } from '../v2/charset.js';
import { BodyRefusal } from './body-limits.js';
import { peerOf, type Routes } from './context.js';
import { HttpError, RETRY_SECONDS } from './error.js';
import { charsetIn, linkToMessage } from './headers.js';

/** The media type of pipe-delimited v2, from HL7 over HTTP. */
export const V2_MEDIA_TYPE = 'x-application/hl7-v2+er7';

/** Enough of an oversized message to hold its MSH, and so to answer it. */
const LOGGED_START_BYTES = 64 * 1024;

/** The route `POST /v2`. */
export const v2Routes: Routes = (app, context) => {
  // Senders label v2 in many ways, some malformed. Fastify is shown one label for all.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(
    '*',
    (_request, stream, done) => void readBody(stream).then((body) => done(null, body), done),
  );
  app.addHook('onRequest', (request, _reply, done) => {
    request.headers = { 'content-type': 'application/octet-stream' };
    done();
  });

  app.post<{ Body: Body | undefined }>('/v2', async (request, reply) => {
    refuseCompressed(request);
    const charset = charsetOf(request);
    const { bytes = Buffer.of(), cutOff } = request.body ?? {};
    const origin = {
      door: 'http',
      source: 'http',
      peer: peerOf(request),
      charset,
      refusal: cutOff?.problem,
    } as const;
    const receipt = await context.intake.receive(bytes, origin);
    if (receipt.messageId !== undefined) linkToMessage(context, reply, receipt.messageId);
    return answer(reply, receipt, cutOff);
  });
};

/**
 * Sends the v2 reply. As over MLLP, MSA-1 says what became of the message, so AE comes with status
 * 200.
 */
function answer(reply: FastifyReply, receipt: Receipt, cutOff?: BodyRefusal): FastifyReply {
  const isOverLimit = receipt.outcome === 'refused' && receipt.problems[0]?.code === 104;
  if (receipt.replies.length > 0) {
    reply.code(cutOff?.status ?? (receipt.unavailable ? 503 : isOverLimit ? 413 : 200));
    if (reply.statusCode === 503) reply.header('retry-after', RETRY_SECONDS);
    return reply.type(V2_MEDIA_TYPE).send(Buffer.concat(receipt.replies));
  }
  if (receipt.outcome !== 'refused') return reply.code(204).send();
  const [problem] = receipt.problems;
  const reason = problem === undefined ? 'the message was refused' : describeProblem(problem);
  if (cutOff) throw cutOff;
  if (receipt.unavailable) throw new HttpError(503, 'no-store', reason);
  if (isOverLimit) throw new HttpError(413, 'too-long', reason);
  throw new HttpError(400, 'invalid', reason);
}

function refuseCompressed({ headers }: FastifyRequest): void {
  const encoding = headers['content-encoding'] ?? 'identity';
  if (encoding.toLowerCase() === 'identity') return;
  const reason = `Content-Encoding ${quote(encoding)} is not read; send the message as it is`;
  throw new HttpError(415, 'not-supported', reason);
}

function charsetOf({ raw }: FastifyRequest): string | undefined {
  const name = charsetIn(raw.headers['content-type']);
  if (name === undefined) return undefined;
  const charset = findCharset(name);
  if (charset !== undefined) return charset;
  throw new HttpError(415, 'not-supported', `${quote(name)} is no known character set`);
}

interface Body {
  readonly bytes: Buffer;
  /** The limit that it met. `bytes` is then only its start. */
  readonly cutOff?: BodyRefusal;
}

function readBody(stream: Readable): Promise<Body> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    stream.on('data', (chunk: Buffer) => chunks.push(chunk));
    stream.on('end', () => resolve({ bytes: Buffer.concat(chunks.splice(0)) }));
    stream.on('error', (error) => {
      if (!(error instanceof BodyRefusal)) return reject(error);
      const size = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
      const bytes = Buffer.concat(chunks.splice(0), Math.min(size, LOGGED_START_BYTES));
      resolve({ bytes, cutOff: error });
    });
  });
}
