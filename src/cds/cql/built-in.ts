/** The libraries that any rule may include, and the data model that they are written against. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Elm } from './protocol.js';
import { RELEASE_TRAITS, type CqlRelease } from '../releases.js';

const PRIMITIVE_CONVERSION = /^To(String|Boolean|Integer|Decimal|Date|DateTime|Time)$/;

/** The description of a release's types that CQL needs, as cql-exec-fhir ships it. */
export function modelInfoOf(release: CqlRelease): string {
  const file = `cql-exec-fhir/lib/modelInfos/fhir-modelinfo-${RELEASE_TRAITS[release].cqlModel}.xml`;
  return readFileSync(createRequire(import.meta.url).resolve(file), 'utf8');
}

/** Gives the CQL of FHIRHelpers and Ledger for a release, by library name. */
export function builtInLibraries(release: CqlRelease, modelInfo: string): Map<string, string> {
  const read = (name: string): string =>
    readFileSync(new URL(`./${name}.cql`, import.meta.url), 'utf8');
  const helpers = read('FHIRHelpers').replace(
    /^library FHIRHelpers$/m,
    `$& version '${RELEASE_TRAITS[release].cqlModel}'`,
  );
  return new Map([
    ['FHIRHelpers', helpers + primitiveConversions(modelInfo)],
    ['Ledger', read('Ledger')],
  ]);
}

/**
 * Writes a conversion function for each primitive type. The model has a type for each bound code,
 * some two hundred in all.
 */
function primitiveConversions(modelInfo: string): string {
  const functions = new Set<string>();
  for (const [conversion] of modelInfo.matchAll(/conversionInfo [^>]+/g)) {
    const name = /functionName="FHIRHelpers\.(\w+)"/.exec(conversion)?.[1] ?? '';
    const type = /fromType="FHIR\.([^"]+)"/.exec(conversion)?.[1];
    if (!PRIMITIVE_CONVERSION.test(name)) continue;
    functions.add(`define function ${name}(value FHIR."${type}"): value.value\n`);
  }
  return [...functions].join('');
}

/**
 * Keeps one overload of each primitive conversion. They all have the same body, and the engine
 * would try each at every call.
 */
export function dropOverloads({ library: { statements } }: Elm): void {
  if (statements === undefined) return;
  statements.def = statements.def.filter(
    ({ name }, at, all) =>
      !PRIMITIVE_CONVERSION.test(name) || all.findIndex((other) => other.name === name) === at,
  );
}
