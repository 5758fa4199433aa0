/** Answers that are of another build of FHIR than the store is. */
import type { FastifyReply } from 'fastify';
import { serialize } from '../../fhir/format.js';
import type { ModelName } from '../../fhir/model.js';
import type { Element, Release, Resource } from '../../fhir/resource.js';
import { elementsOf } from '../../cds/elements.js';
import type { ModuleDocument } from '../../cds/modules/files.js';
import { chooseFormat, mediaType } from '../fhir/negotiation.js';
import { sendSerialized } from '../fhir/send.js';
import { parametersOf } from '../query.js';

/** Stands in for a resource while what holds it is written in another build. */
const PLACEHOLDER = /<Basic>\s*<id value="held-(\d+)"\s*\/>\s*<\/Basic>/g;

type BuildResource = Pick<ModuleDocument, 'build'> & { readonly resource: Resource };

/** Sends one resource in its own build of FHIR. */
export function sendAs(
  reply: FastifyReply,
  release: Release,
  { resource, build }: BuildResource,
): FastifyReply {
  const { format, pretty } = styleOf(reply);
  const text =
    format === 'xml'
      ? xmlOf(resource, build, release, pretty)
      : serialize(resource, build, format, { pretty });
  return send(reply, release, text);
}

/** A Bundle of the store's release, whose entries are these modules in this order. */
export function sendModules(
  reply: FastifyReply,
  release: Release,
  bundle: Resource,
  modules: readonly BuildResource[],
): FastifyReply {
  const { format, pretty } = styleOf(reply);
  if (format === 'json') {
    return send(reply, release, serialize(bundle, release, format, { pretty }));
  }
  const entry = elementsOf(bundle.entry).map((each, index) => ({
    ...each,
    resource: placeholder(index),
  }));
  const frame = serialize(entry.length > 0 ? { ...bundle, entry } : bundle, release, format, {
    pretty,
  });
  return send(reply, release, filled(frame, modules, pretty));
}

/**
 * Writes XML for an answer whose contained resources are of the store's release, and not of its own
 * build.
 */
function xmlOf(resource: Resource, build: ModelName, release: Release, pretty: boolean): string {
  const contained = elementsOf(resource.contained) as Resource[];
  if (resource.resourceType !== 'GuidanceResponse' || contained.length === 0) {
    return serialize(resource, build, 'xml', { pretty });
  }
  const frame = { ...resource, contained: contained.map((_, index) => placeholder(index)) };
  const held = contained.map((each) => ({ resource: each, build: release }));
  return filled(serialize(frame, build, 'xml', { pretty }), held, pretty);
}

function placeholder(index: number): Element {
  return { resourceType: 'Basic', id: `held-${index}` };
}

function filled(frame: string, held: readonly BuildResource[], pretty: boolean): string {
  return frame.replace(PLACEHOLDER, (_, index: string) => {
    const { resource, build } = held[Number(index)] as BuildResource;
    return serialize(resource, build, 'xml', { pretty }).replace(/^<\?xml[^>]*>\s*/, '');
  });
}

/**
 * Unlike the other routes, these take any `_pretty` but `true` for false. Clients may rely on that.
 */
function styleOf({ request }: FastifyReply): { format: 'json' | 'xml'; pretty: boolean } {
  const parameters = parametersOf(request);
  const format = chooseFormat(parameters.get('_format'), request.headers.accept);
  return { format, pretty: parameters.get('_pretty') === 'true' };
}

function send(reply: FastifyReply, release: Release, text: string): FastifyReply {
  return sendSerialized(reply, text, mediaType(release, styleOf(reply).format));
}
