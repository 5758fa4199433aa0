/** Serves the console's page, scripts and styles. */
import type { FastifyReply } from 'fastify';
import { quote } from '../../common/problem.js';
import { CONTENT_SECURITY_POLICY, publicFile } from '../../console/api/files.js';
import type { Routes } from '../context.js';
import { HttpError } from '../error.js';

/** The page holds no data, and has to load before it can ask for the token. */
const PUBLIC = { config: { public: true } };

/** `GET /` and `GET /console/*`. */
export const consolePageRoutes: Routes = (app) => {
  app.get('/', PUBLIC, (_request, reply) => send(reply, 'index.html'));
  app.get<{ Params: { '*': string } }>('/console/*', PUBLIC, ({ params }, reply) =>
    send(reply, params['*']),
  );
};

async function send(reply: FastifyReply, name: string): Promise<FastifyReply> {
  const file = await publicFile(name);
  if (file === undefined) {
    throw new HttpError(404, 'not-found', `the console has no ${quote(name)}`);
  }
  return reply
    .header('content-security-policy', CONTENT_SECURITY_POLICY)
    .type(file.mediaType)
    .send(file.content);
}
