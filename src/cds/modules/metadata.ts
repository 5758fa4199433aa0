/** ModuleMetadata: a resource in 1.2.0, and a datatype in 1.4.0. */
import { quote } from '../../common/problem.js';
import type { Element } from '../../fhir/resource.js';
import { isElement, textOf } from '../../fhir/values.js';
import { elementsOf, elementsWithPaths, textIn, textsIn } from '../elements.js';
import { spanOfPeriod } from '../time.js';
import { readCoverage, type Coverage } from './coverage.js';
import type { ModuleDocument } from './files.js';
import type { FileFindings } from './findings.js';
import type { DocumentIndex } from './document-index.js';

/** The elements of ModuleMetadata that the bridge acts on or searches by. */
export interface Metadata {
  readonly url?: string;
  readonly identifiers: readonly Element[];
  readonly version?: string;
  readonly name?: string;
  readonly title?: string;
  readonly description?: string;
  /** A module that states none is a draft. */
  readonly status: string;
  /** For testing only. In 1.2.0, which has no such element, the status `test` says it. */
  readonly experimental: boolean;
  readonly effectivePeriod?: Element;
  /** The patients whom the module is for. */
  readonly coverage: Coverage;
  /** CodeableConcepts, with the keywords of 1.2.0 as texts. */
  readonly topics: readonly Element[];
  /** The references among its related resources. */
  readonly related: readonly string[];
}

const STATUSES = ['draft', 'active', 'inactive'];
const TYPES = ['module', 'library', 'decision-support-rule', 'documentation-template', 'order-set'];
const CONTRIBUTORS = ['author', 'editor', 'reviewer', 'endorser'];
const RELATIONS = [
  'documentation',
  'justification',
  'citation',
  'predecessor',
  'successor',
  'derived-from',
];

/** Reads and checks a module's metadata, wherever its build keeps that. */
export function readMetadata(
  document: ModuleDocument,
  documentIndex: DocumentIndex,
  findings: FileFindings,
): Metadata {
  const { resource } = document;
  const isItself = resource.resourceType === 'ModuleMetadata';
  const at = isItself ? 'ModuleMetadata' : `${resource.resourceType}.moduleMetadata`;
  const stated = isItself ? resource : statedIn(document, documentIndex, findings, at);
  if (document.build === '1.4.0') checkDatatype(stated, at, findings);
  findings.checkExtensibleCode(
    `${at}.type`,
    stated.type,
    TYPES,
    'the module is loaded by its resource type',
  );
  const effectivePeriod = elementsOf(stated.effectivePeriod)[0];
  const { start, end } = spanOfPeriod(effectivePeriod, 'UTC');
  if (start >= end) findings.fault(`${at}.effectivePeriod`, 'it ends before it starts');
  return {
    url: textOf(stated.url),
    identifiers: [...new Set([resource, stated])].flatMap((each) => elementsOf(each.identifier)),
    version: textOf(resource.version ?? stated.version),
    name: textOf(stated.name),
    title: textOf(stated.title),
    description: textOf(stated.description),
    status: textOf(stated.status) ?? 'draft',
    experimental: stated.experimental === true || stated.status === 'test',
    effectivePeriod,
    coverage: readCoverage(stated, at, findings),
    topics: [...elementsOf(stated.topic), ...textsIn(stated, 'keyword').map((text) => ({ text }))],
    related: ['resource.reference', 'uri'].flatMap((path) => textsIn(stated.relatedResource, path)),
  };
}

function statedIn(
  document: ModuleDocument,
  documentIndex: DocumentIndex,
  findings: FileFindings,
  at: string,
): Element {
  const { moduleMetadata } = document.resource;
  if (!isElement(moduleMetadata)) return unclaimedIn(document, findings, at);
  if (document.build === '1.4.0') return moduleMetadata;
  const reference = textIn(moduleMetadata, 'reference') ?? '';
  const found = documentIndex.resolve(reference, document)?.resource;
  if (found === undefined) findings.fault(at, `${quote(reference)} is not among the modules`);
  return found ?? {};
}

/**
 * Takes a contained ModuleMetadata that nothing refers to, as HL7's own example order set has it.
 */
function unclaimedIn({ resource }: ModuleDocument, findings: FileFindings, at: string): Element {
  const contained = elementsOf(resource.contained);
  const [only, other] = contained.filter(({ resourceType }) => resourceType === 'ModuleMetadata');
  if (only === undefined || other !== undefined) return {};
  findings.warn(at, 'is missing; the contained ModuleMetadata is taken for it');
  return only;
}

/** Checks the rules that the 1.4.0 pages state in words. Those of 1.2.0 are all in its schema. */
function checkDatatype(metadata: Element, at: string, findings: FileFindings): void {
  const [url, name] = [textOf(metadata.url), textOf(metadata.name)];
  findings.checkCode(`${at}.status`, metadata.status, STATUSES);
  if (url !== undefined && !URL.canParse(url)) {
    findings.fault(`${at}.url`, `${quote(url)} is not an absolute URL`);
  }
  if (name !== undefined && !/^[A-Za-z][A-Za-z0-9]*$/.test(name)) {
    findings.warn(`${at}.name`, `${quote(name)} should be letters and digits, a letter first`);
  }
  if (metadata.status === 'active' && metadata.experimental !== true) {
    for (const required of ['version', 'publisher'].filter((each) => !metadata[each])) {
      findings.fault(
        `${at}.${required}`,
        'is required of an active module that is not experimental',
      );
    }
  }
  for (const [contributor, path] of elementsWithPaths(metadata, 'contributor', at)) {
    findings.checkCode(`${path}.type`, contributor.type, CONTRIBUTORS);
  }
  for (const [related, path] of elementsWithPaths(metadata, 'relatedResource', at)) {
    findings.checkCode(`${path}.type`, related.type, RELATIONS);
    if (related.document !== undefined && related.resource !== undefined) {
      findings.fault(path, 'has a document or a resource, never both');
    }
  }
}
