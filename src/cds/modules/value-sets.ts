/** The ValueSets among the modules. No terminology server is asked. */
import { quote } from '../../common/problem.js';
import type { Element, Resource } from '../../fhir/resource.js';
import { isElement, isResource, listOf, textOf } from '../../fhir/values.js';
import type { Code } from '../cql/protocol.js';
import { elementsOf, referenceTo, textsIn, valuesIn } from '../elements.js';
import type { ModuleDocument } from './files.js';
import type { DocumentIndex } from './document-index.js';
import { compareVersions } from './versions.js';

/**
 * The codes of a value set that is named by URL, reference, OID or name; or why there are none.
 * `|VERSION` after the name picks a version. Without it, the newest is taken.
 */
export function expand(
  name: string,
  documentIndex: DocumentIndex,
  from?: ModuleDocument,
): Code[] | string {
  const contained = listOf(from?.resource.contained).filter(isResource);
  const valueSets = [...contained, ...documentIndex.documents.map(({ resource }) => resource)]
    .filter(({ resourceType }) => resourceType === 'ValueSet')
    .sort((a, b) => compareVersions(textOf(b.version), textOf(a.version)));
  try {
    return codesOf(name, valueSets, []);
  } catch (error) {
    if (error instanceof Unexpandable) return error.message;
    throw error;
  }
}

/** Whether a list has this code in the same system. */
export function isAmong({ system, code }: Code, codes: readonly Code[]): boolean {
  return codes.some((other) => other.code === code && other.system === system);
}

/** The codes of some Codings. */
export function codesIn(codings: readonly Element[]): Code[] {
  return codings.flatMap(({ system, code }) =>
    typeof code === 'string' ? { system: textOf(system), code } : [],
  );
}

const NOT_LISTED = 'does not list its codes; give it an expansion';

class Unexpandable extends Error {}

function codesOf(name: string, valueSets: readonly Resource[], above: readonly Resource[]): Code[] {
  const refuse = (reason: string): never => {
    throw new Unexpandable(`the value set ${quote(name)} ${reason}`);
  };
  const [id = '', version] = withoutScheme(name).split('|');
  const valueSet =
    valueSets.find(
      (each) => namesOf(each).includes(id) && (version ?? each.version) === each.version,
    ) ?? refuse('is not among the modules');
  if (above.includes(valueSet)) refuse('includes itself');
  if (isElement(valueSet.expansion)) {
    const members = nested(valueSet.expansion, 'contains');
    const total = Number(valueSet.expansion.total ?? 0);
    if (members.length < total) refuse(`lists only ${members.length} of its ${total} codes`);
    return codesIn(members);
  }
  if (!valueSet.compose && !valueSet.codeSystem) refuse(NOT_LISTED);

  const imported = (other: string): Code[] => codesOf(other, valueSets, [...above, valueSet]);
  const listed = (part: Element): Code[] => {
    const concepts = codesIn(elementsOf(part.concept).map(({ code }) => ({ ...part, code })));
    const lists = [...(part.concept ? [concepts] : []), ...textsIn(part, 'valueSet').map(imported)];
    if (part.filter !== undefined || lists.length === 0 || (part.system && !part.concept)) {
      refuse(NOT_LISTED);
    }
    return lists.reduce((a, b) => a.filter((code) => isAmong(code, b)));
  };
  const parts = (path: string): Code[] => elementsOf(valuesIn(valueSet, path)).flatMap(listed);
  const own = elementsOf(valueSet.codeSystem).flatMap((codeSystem) =>
    codesIn(nested(codeSystem, 'concept').map(({ code }) => ({ system: codeSystem.system, code }))),
  );
  const excluded = parts('compose.exclude');
  const imports = textsIn(valueSet, 'compose.import').flatMap(imported);
  return [...own, ...imports, ...parts('compose.include')].filter(
    (code) => !isAmong(code, excluded),
  );
}

function nested(holder: Element, name: string): Element[] {
  return elementsOf(holder[name]).flatMap((child) => [child, ...nested(child, name)]);
}

function namesOf(valueSet: Resource): string[] {
  const stated = ['url', 'name', 'id', 'identifier.value'].flatMap((path) =>
    textsIn(valueSet, path),
  );
  return [referenceTo(valueSet), `#${valueSet.id}`, ...stated.map(withoutScheme)];
}

function withoutScheme(name: string): string {
  return name.replace(/^urn:oid:/, '');
}
