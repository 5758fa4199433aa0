/** Reads a folder of modules: FHIR resources as JSON or XML, and CQL. */
import { basename, extname, resolve } from 'node:path';
import { inputsOf, type Input } from '../../common/inputs.js';
import { BridgeError, type Problem } from '../../common/problem.js';
import { decodeDocument } from '../../fhir/encoding.js';
import { readResources } from '../../fhir/format.js';
import { modelOf, type ModelName } from '../../fhir/model.js';
import type { IdentifiedResource, Release, Resource } from '../../fhir/resource.js';
import { validate } from '../../fhir/validate.js';
import { isResource } from '../../fhir/values.js';
import type { CqlSource } from '../cql/protocol.js';
import { valuesIn } from '../elements.js';
import type { Findings } from './findings.js';

export const MODULE_TYPES: readonly string[] = [
  'OrderSet',
  'DecisionSupportServiceModule',
  'Measure',
  'Library',
  'ModuleMetadata',
];

export interface Document {
  readonly file: string;
  /** The build or release that it is written in. */
  readonly build: ModelName;
  /** One with no id goes by the name of its file. */
  readonly resource: IdentifiedResource;
}

export interface Contents {
  readonly documents: Document[];
  readonly cql: CqlSource[];
}

interface Attempt {
  readonly build: ModelName;
  readonly resources: Resource[];
  readonly problems: Problem[];
}

const HOLDS_MODULE = new RegExp(`(<|"resourceType"\\s*:\\s*")(${MODULE_TYPES.join('|')})\\b`);
/** In 1.2.0 the metadata is a resource, which a module refers to. */
const IS_EARLY = /(<|"resourceType"\s*:\s*")ModuleMetadata\b|moduleMetadata\W+reference\b/;

export async function readContents(
  paths: readonly string[],
  release: Release,
  findings: Findings,
): Promise<Contents> {
  const contents: Contents = { documents: [], cql: [] };
  const seen = new Set<string>();
  for await (const input of inputsOf(paths)) {
    const file = input.name;
    if (seen.has(resolve(file))) continue;
    seen.add(resolve(file));
    const extension = extname(file).toLowerCase();
    if (!['.json', '.xml', '.cql'].includes(extension) && !paths.includes(file)) continue;
    try {
      const text = await textOf(input);
      if (extension === '.cql') contents.cql.push({ file, text });
      else contents.documents.push(...documentsIn(text, file, release, findings));
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      findings.faults.push(inFile(error, file));
    }
  }
  return contents;
}

async function textOf(input: Input): Promise<string> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of input.open()) chunks.push(chunk);
  return decodeDocument(Buffer.concat(chunks)).replace(/^\ufeff/, '');
}

function inFile({ code, reason, location }: Problem, file: string): Problem {
  return { code, reason, location: { file, ...location } };
}

/** A file does not say which build it is of. Its faults are told in terms of the likeliest. */
function documentsIn(text: string, file: string, release: Release, findings: Findings): Document[] {
  const ofModules: ModelName[] = IS_EARLY.test(text) ? ['1.2.0'] : ['1.4.0', '1.2.0'];
  const ofOthers: ModelName[] = [release, '1.4.0', '1.2.0', 'dstu2', 'r4'];
  let likeliest: Attempt | undefined;
  for (const build of HOLDS_MODULE.test(text) ? ofModules : ofOthers) {
    const attempt = readAs(text, build);
    likeliest ??= attempt;
    if (attempt.problems.length > 0) continue;
    const id = basename(file, extname(file)).replace(/[^A-Za-z0-9.-]/g, '-');
    return attempt.resources.map((each) => ({
      file,
      build,
      resource: { ...each, id: each.id ?? id },
    }));
  }
  findings.faults.push(...(likeliest?.problems ?? []).map((problem) => inFile(problem, file)));
  return [];
}

function readAs(text: string, build: ModelName): Attempt {
  try {
    const read = readResources(text, build);
    const problems = read.flatMap((resource) => validate(resource, modelOf(build)));
    const resources = read.flatMap((resource) =>
      resource.resourceType === 'Bundle'
        ? valuesIn(resource, 'entry.resource').filter(isResource)
        : [resource],
    );
    return { build, resources, problems };
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    return { build, resources: [], problems: [error] };
  }
}
