// Evaluates R4's own invariants, as its StructureDefinitions state them, with the fhirpath library.
// The earlier releases state theirs in XPath, so those that R4 kept unchanged stand in for them.
import { readJson } from '@medplum/definitions';
import fhirpath from 'fhirpath';
import r4 from 'fhirpath/fhir-context/r4';

/** These ask for a narrative, or are about contained resources, and cost more than all the rest. */
const SKIPPED = /^(dom-|ele-1|ref-1|txt-)/;
const IN_EVERY_RELEASE = new Set(
  'per-1 rng-2 qty-3 rat-1 att-1 cpt-2 obs-3 obs-6 obs-7 pat-1 org-1'.split(' '),
);
const ORD_1 = { key: 'ord-1', expression: 'when.code.empty() or when.schedule.empty()' };

/** FHIRPath cannot compare quantities that have no UCUM code, and most in v2 have none. */
const STRICTER = { 'rng-2': 'low.empty() or high.empty() or low.value <= high.value' };

let constraints;

/** The constraints of each type: its own, and those of its elements. */
function constraintsByType() {
  const byType = new Map([['Order', [{ ...ORD_1, path: 'Order' }]]]);
  for (const file of ['profiles-types', 'profiles-resources']) {
    for (const { resource } of readJson(`fhir/r4/${file}.json`).entry) {
      if (resource.resourceType !== 'StructureDefinition' || resource.id !== resource.type)
        continue;
      const own = resource.snapshot.element.flatMap(({ path, constraint = [] }) =>
        constraint
          .filter(({ severity, key }) => severity === 'error' && !SKIPPED.test(key))
          .filter(({ key }) => key !== 'ext-1' || path === 'Extension')
          .map(({ key, expression }) => ({ key, expression: STRICTER[key] ?? expression, path })),
      );
      byType.set(resource.type, own);
    }
  }
  return byType;
}

/** The invariants that a resource breaks, as `Task/1: inv-1`. `model` is its release's. */
export function brokenInvariants(resource, model) {
  constraints ??= constraintsByType();
  const broken = new Set();
  const check = (value, typeName) => {
    for (const constraint of constraints.get(typeName) ?? []) {
      const { key, expression, path } = constraint;
      if (model.name !== 'r4' && !IN_EVERY_RELEASE.has(key) && key !== ORD_1.key) continue;
      const inner = path.split('.').slice(1).join('.').replace('[x]', '') || '$this';
      constraint.evaluate ??= fhirpath.compile(
        { base: typeName, expression: `${inner}.select(${expression})` },
        r4,
      );
      if (constraint.evaluate(value, { resource }).includes(false)) broken.add(key);
    }
    for (const [name, child] of Object.entries(value)) {
      const element = model.type(typeName)?.elements.get(name);
      if (element === undefined) continue;
      for (const item of [child].flat()) if (typeof item === 'object') check(item, element.type);
    }
  };
  check(resource, resource.resourceType);
  return [...broken].map((key) => `${resource.resourceType}/${resource.id}: ${key}`);
}
