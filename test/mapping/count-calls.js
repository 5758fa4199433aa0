// Counts the function calls that converting and explaining each message takes. The count is the
// same on every run and machine, as a time is not. Standard input is a JSON list of
// { release, text }. It runs in a process of its own, since counting turns optimisation off.
import { readFileSync } from 'node:fs';
import { Session } from 'node:inspector/promises';

const session = new Session();
session.connect();
await session.post('Profiler.enable');
await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: false });

const { toJson } = await import('../../dist/fhir/json.js');
const { convertMessage } = await import('../../dist/mapping/convert.js');
const { explainMessage } = await import('../../dist/mapping/explain/explain.js');
const { loadMapper } = await import('../../dist/mapping/load.js');
const { parse } = await import('../../dist/v2/parse.js');

async function callsSinceLastAsked() {
  const { result } = await session.post('Profiler.takePreciseCoverage');
  const functions = result.flatMap((script) =>
    /\/dist\/|^orderbridge:tables/.test(script.url) ? script.functions : [],
  );
  return functions.reduce((sum, { ranges }) => sum + ranges[0].count, 0);
}

async function measure(work) {
  const { length: bytes } = toJson(work());
  return { calls: await callsSinceLastAsked(), bytes };
}

const costs = [];
for (const { release, text } of JSON.parse(readFileSync(0, 'utf8'))) {
  const mapper = loadMapper({ release });
  // Code is generated, and codes are cached, when first used. That is no cost of this message.
  convertMessage(mapper, parse(text));
  explainMessage(mapper, parse(text));
  await callsSinceLastAsked();
  costs.push({
    convert: await measure(() => convertMessage(mapper, parse(text)).resources),
    explain: await measure(() => explainMessage(mapper, parse(text))),
  });
}
console.log(JSON.stringify(costs));
