/** The routes of `Patient/$everything` and `Observation/$lastn`. Neither changes anything. */
import { deserialize } from '../../fhir/format.js';
import type { Resource } from '../../fhir/resource.js';
import { isElement, listOf, textOf } from '../../fhir/values.js';
import { acceptForms } from '../body-parsers.js';
import type { Routes } from '../context.js';
import { HttpError } from '../error.js';
import { everything } from './everything.js';
import { lastN } from './lastn.js';
import { FHIR_MEDIA_TYPE } from './negotiation.js';
import { FORM_BYTES } from './search.js';

/** The name of each type's operation, for the CapabilityStatement. */
export const SEARCH_OPERATIONS = { Patient: 'everything', Observation: 'lastn' } as const;

/** The routes of the operations, by GET and by POST. */
export const operationRoutes: Routes = (app, context) => {
  acceptForms(app, FORM_BYTES);
  app.addContentTypeParser<Buffer>(
    FHIR_MEDIA_TYPE,
    { parseAs: 'buffer', bodyLimit: FORM_BYTES },
    (_request, body, done) => {
      try {
        done(null, body.length > 0 ? asForm(deserialize(body, context.store.release)) : undefined);
      } catch (error) {
        done(error as Error);
      }
    },
  );
  app.route<{ Params: { id: string } }>({
    method: ['GET', 'POST'],
    url: '/fhir/Patient/:id/$everything',
    handler: (request, reply) => everything(context, reply, request.params.id),
  });
  app.route({
    method: ['GET', 'POST'],
    url: '/fhir/Observation/$lastn',
    handler: (_request, reply) => lastN(context, reply),
  });
};

/** A posted Parameters resource, as the query that says the same. */
function asForm(resource: Resource): URLSearchParams {
  if (resource.resourceType !== 'Parameters') {
    throw new HttpError(400, 'invalid', 'the body of an operation is a Parameters resource');
  }
  const form = new URLSearchParams();
  for (const parameter of listOf(resource.parameter)) {
    const { name, ...rest } = isElement(parameter) ? parameter : {};
    const value = Object.entries(rest).find(([key]) => key.startsWith('value'))?.[1];
    const text =
      typeof value === 'number'
        ? String(value)
        : textOf(isElement(value) ? value.reference : value);
    if (typeof name !== 'string' || text === undefined) {
      throw new HttpError(400, 'invalid', 'each parameter needs a name and a simple value');
    }
    form.append(name, text);
  }
  return form;
}
