import type { FastifyReply, FastifyRequest } from 'fastify';
import { quote } from '../../common/problem.js';
import { historyBundle } from '../../fhir/bundle.js';
import { subjectsOf } from '../../pipeline/audit-subjects.js';
import { requireTypes } from '../auth/principal.js';
import { audit, type Routes } from '../context.js';
import { HttpError } from '../error.js';
import { allowOnly, pagingOf, parametersOf, withQuery } from '../query.js';
import { present } from './present.js';
import { sendResource, STYLE_PARAMETERS } from './send.js';
import { checkId, checkType, notFound, pageOptions } from './stored.js';

type HistoryPath = { Params: { type?: string; id?: string } };

/** The history of one resource, of a type, and of the whole store. */
export const historyRoutes: Routes = (app, context) => {
  const { store } = context;

  async function history(
    request: FastifyRequest<HistoryPath>,
    reply: FastifyReply,
  ): Promise<FastifyReply> {
    const { type, id } = request.params;
    if (type !== undefined) checkType(context, type);
    requireTypes(request, id === undefined ? 's' : 'r', [type ?? '*']);
    if (type !== undefined && id !== undefined) {
      checkId(type, id);
      if ((await store.read(type, id)) === undefined) throw notFound(type, id);
    }
    const parameters = parametersOf(request);
    allowOnly(parameters, ['_since', '_count', '_cursor', ...STYLE_PARAMETERS]);
    const since = sinceOf(parameters.get('_since'));
    const page = await store.history({ type, id, since, ...pagingOf(parameters) });
    const path = [type, id, '_history'].filter((step) => step !== undefined).join('/');
    const versions = page.items.map((stored) => present(context, request, stored));
    const subjects = versions.flatMap(subjectsOf);
    await audit(context, request, 'history', withQuery(path, parameters), subjects);
    const isWhole = page.next === undefined && !parameters.has('_cursor');
    const total = isWhole ? page.items.length : undefined;
    const options = pageOptions(context, request, `/${path}`, { ...page, total });
    return sendResource(context, reply, historyBundle(store.release, versions, options));
  }

  app.get('/fhir/_history', history);
  app.get('/fhir/:type/_history', history);
  app.get('/fhir/:type/:id/_history', history);
};

const INSTANT = /^(\d{4}-\d\d-\d\d)(?:T\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d))?$/;

/** An instant, or a day in UTC. */
function sinceOf(text: string | null): number | undefined {
  if (text === null) return undefined;
  // An unescaped + in a query reads as a space.
  const [instant = '', day = ''] = INSTANT.exec(text.replace(' ', '+')) ?? [];
  const time = Date.parse(instant);
  // Date.parse reads 30 February as a day in March.
  if (!Number.isNaN(time) && new Date(day).toISOString().startsWith(day)) return time;
  throw new HttpError(
    400,
    'invalid',
    `_since ${quote(text)} is not an instant such as 2026-03-02T08:00:00Z`,
  );
}
