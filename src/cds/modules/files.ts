/** Reads a folder of modules: FHIR resources as JSON or XML, and CQL. */
import { basename, extname, resolve } from 'node:path';
import { inputsOf, type Input } from '../../common/inputs.js';
import { BridgeError, type Problem } from '../../common/problem.js';
import { decodeDocument } from '../../fhir/encoding.js';
import type { ModelName } from '../../fhir/model.js';
import type { IdentifiedResource, Release } from '../../fhir/resource.js';
import type { CqlSource } from '../cql/protocol.js';
import { readDocument } from './document.js';
import type { Findings } from './findings.js';

/** One resource from a folder of modules. */
export interface ModuleDocument {
  readonly file: string;
  /** The build or release that it is written in. */
  readonly build: ModelName;
  /** If the resource has no id, the file's name is its id. */
  readonly resource: IdentifiedResource;
}

/** The resources and the CQL files that could be read. */
export interface FolderContents {
  readonly documents: ModuleDocument[];
  readonly cql: CqlSource[];
}

/** Reads files and folders. A file that cannot be read is put in `findings`, and passed over. */
export async function readContents(
  paths: readonly string[],
  release: Release,
  findings: Findings,
): Promise<FolderContents> {
  const contents: FolderContents = { documents: [], cql: [] };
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

function documentsIn(
  text: string,
  file: string,
  release: Release,
  findings: Findings,
): ModuleDocument[] {
  const { build, resources, faults, warnings } = readDocument(text, release);
  findings.faults.push(...faults.map((problem) => inFile(problem, file)));
  findings.warnings.push(...warnings.map((problem) => inFile(problem, file)));
  if (faults.length > 0) return [];
  const id = basename(file, extname(file)).replace(/[^A-Za-z0-9.-]/g, '-');
  return resources.map((each) => ({ file, build, resource: { ...each, id: each.id ?? id } }));
}
