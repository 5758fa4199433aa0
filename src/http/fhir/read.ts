/** The interactions read and vread. */
import type { FastifyReply } from 'fastify';
import { quote } from '../../common/problem.js';
import { withVersion } from '../../fhir/meta.js';
import { subjectsOf } from '../../pipeline/audit-subjects.js';
import type { StoredResource } from '../../store/store.js';
import { requireTypes } from '../auth/principal.js';
import { audit, type HttpContext, type Routes } from '../context.js';
import { HttpError } from '../error.js';
import { linkToMessage, namesVersion, setVersionHeaders } from '../headers.js';
import { allowOnly, parametersOf, serialNumber } from '../query.js';
import { present, requestedSubset, SUBSET_PARAMETERS, withSubset } from './present.js';
import { sendResource, STYLE_PARAMETERS } from './send.js';
import { baseUrl, checkId, checkType, notFound } from './stored.js';

type Instance = { Params: { type: string; id: string } };
type InstanceVersion = Instance & { Params: { version: string } };

/** The routes that read the current version of a resource, or an earlier one. */
export const readRoutes: Routes = (app, context) => {
  app.addHook<Instance>('preHandler', (request, _reply, done) => {
    checkType(context, request.params.type);
    requireTypes(request, 'r', [request.params.type]);
    checkId(request.params.type, request.params.id);
    allowOnly(parametersOf(request), [...SUBSET_PARAMETERS, ...STYLE_PARAMETERS]);
    done();
  });

  app.get<Instance>('/fhir/:type/:id', async ({ params: { type, id } }, reply) => {
    const stored = await context.store.read(type, id);
    if (stored === undefined) throw notFound(type, id);
    return sendVersion(context, reply, stored);
  });

  app.get<InstanceVersion>('/fhir/:type/:id/_history/:version', async ({ params }, reply) => {
    const { type, id } = params;
    const version = serialNumber(params.version);
    const stored = version === undefined ? undefined : await context.store.vread(type, id, version);
    if (stored === undefined) {
      throw new HttpError(
        404,
        'not-found',
        `there is no version ${quote(params.version)} of ${type}/${id}`,
      );
    }
    return sendVersion(context, reply, stored);
  });
};

async function sendVersion(
  context: HttpContext,
  reply: FastifyReply,
  stored: StoredResource,
): Promise<FastifyReply> {
  const { request } = reply;
  const parameters = parametersOf(request);
  if (parameters.get('_summary') === 'count') {
    throw new HttpError(400, 'invalid', '_summary=count is for a search');
  }
  const whole = present(context, request, stored);
  const subset = requestedSubset(context, parameters, [stored.type]);
  const { type, id, version, updatedAt, resource } = withSubset(context, whole, subset);
  if (resource === undefined) {
    throw new HttpError(410, 'deleted', `${type}/${id} was deleted; its _history has what it was`);
  }
  await audit(context, request, 'read', `${type}/${id}`, subjectsOf(whole));
  setVersionHeaders(reply, version, updatedAt);
  linkToMessage(context, reply, stored.messageId);
  // In DSTU1 this is the only place for the id and the version.
  reply.header(
    'content-location',
    `${baseUrl(context, request)}/${type}/${id}/_history/${version}`,
  );
  if (namesVersion(request.headers['if-none-match'], version)) return reply.code(304).send();
  return sendResource(
    context,
    reply,
    withVersion(resource, context.store.release, version, updatedAt),
  );
}
