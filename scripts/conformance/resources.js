// What no schema sees: references, invariants, and the opinion of other people's validators.
import { indexStructureDefinitionBundle, validateResource } from '@medplum/core';
import { readJson } from '@medplum/definitions';
import { Fhir } from 'fhir';
import { describeProblem } from '../../dist/common/problem.js';
import { toJson } from '../../dist/fhir/json.js';
import { modelOf } from '../../dist/fhir/model.js';
import { validate } from '../../dist/fhir/validate.js';
import { brokenInvariants } from './invariants.js';
import { usCoreFaults } from './us-core.js';

function checkEach(converted, faultsOf) {
  const failures = converted.flatMap((each) =>
    faultsOf(each).map((fault) => `${each.name}: ${fault}`),
  );
  return { checked: converted.length, failures };
}

export function checkReferences(converted) {
  return checkEach(converted, ({ resources }) => {
    const held = new Set(resources.map(({ resourceType, id }) => `${resourceType}/${id}`));
    const references = toJson(resources).matchAll(/(?<!\\)"reference":"([^"]*)"/g);
    const dangling = [...references].map(([, to]) => to).filter((to) => !held.has(to));
    const twins = held.size < resources.length ? ['two resources have one id'] : [];
    return [...twins, ...dangling.map((to) => `${to} is not in the bundle`)];
  });
}

export function checkOwnRules(converted, release) {
  return checkEach(converted, ({ bundle, resources }) => [
    ...validate(bundle, modelOf(release)).map((problem) => describeProblem(problem)),
    ...resources
      .filter(({ resourceType, when }) => resourceType === 'Order' && when?.code && when.schedule)
      .map(({ id }) => `Order/${id} breaks ord-1`),
  ]);
}

/** The faults of each distinct resource. The public files repeat their patients and results. */
function checkDistinct(converted, faultsOf) {
  const seen = new Set();
  const isNew = (json) => seen.size < seen.add(json.replace(/[0-9a-f]{20}[-\w]*/g, '')).size;
  const { failures } = checkEach(converted, ({ resources }) =>
    resources
      .map((resource) => toJson(resource))
      .filter(isNew)
      .flatMap((json) => faultsOf(JSON.parse(json))),
  );
  return { checked: seen.size, failures };
}

export function checkInvariants(converted, release) {
  return checkDistinct(converted, (resource) => brokenInvariants(resource, modelOf(release)));
}

/** `checked` counts the resources that claim a profile. */
export function checkUsCore(converted) {
  let checked = 0;
  const { failures } = checkDistinct(converted, (resource) => {
    if (resource.meta?.profile !== undefined) checked++;
    return usCoreFaults(resource);
  });
  return { checked, failures };
}

export function checkR4Validators(converted) {
  indexStructureDefinitionBundle(readJson('fhir/r4/profiles-types.json'));
  indexStructureDefinitionBundle(readJson('fhir/r4/profiles-resources.json'));
  const fhir = new Fhir();
  return checkEach(converted, ({ bundle }) => {
    const plain = JSON.parse(toJson(bundle));
    const { messages } = fhir.validate(plain, { errorOnUnexpected: true });
    const errors = messages.filter(({ severity }) => severity === 'error' || severity === 'fatal');
    return [
      ...medplumErrors(plain),
      ...errors.map((each) => `fhir: ${each.location}: ${each.message}`),
    ];
  });
}

function medplumErrors(bundle) {
  try {
    validateResource(bundle);
    return [];
  } catch (error) {
    const issues = error.outcome?.issue.filter(({ severity }) => severity === 'error');
    if (issues === undefined) throw error;
    return issues.map(({ expression, details }) => `@medplum/core: ${expression}: ${details.text}`);
  }
}
