import { Hl7Message } from '@medplum/core';
import { convert, serialize } from '../dist/index.js';
import { bloodCount } from './support/blood-count.js';
import { atLeast, byTurns, report } from './support/figures.js';

export const title = 'a 10 KB blood count to R4 JSON text, on one core';

/** V8 optimises a function that runs once a message only after some thousands of messages. */
const WARM_UP = 6000;

const toJson = (text) => serialize(convert(text, { fhir: 'r4' }).bundle, 'r4', 'json');

/** Measuring it makes the text whole, as writing it would. */
const converting = (text) => Buffer.byteLength(toJson(text));

const parsing = (text) =>
  Hl7Message.parse(text).segments.reduce((sum, segment) => sum + segment.fields.length, 0);

function rate(work, messages, seconds) {
  const started = performance.now();
  let count = 0;
  while (performance.now() - started < seconds * 1000) work(messages[count++ % messages.length]);
  return (count * 1000) / (performance.now() - started);
}

export async function run({ seconds }) {
  // By way of bytes, so that each is one flat string, as a message that was read is.
  const messages = Array.from({ length: 2000 }, (_, n) => Buffer.from(bloodCount(n)).toString());
  const observations = toJson(messages[0]).match(/"resourceType":"Observation"/g);
  if (observations?.length !== 28) throw new Error('the blood count lost some of its results');

  const rounds = [converting, parsing].map((work) => () => rate(work, messages, seconds / 3));
  for (let n = 0; n < WARM_UP; n++)
    [converting, parsing].forEach((work) => work(messages[n % messages.length]));
  const [ours, theirs] = await byTurns(5, ...rounds);
  report('orderbridge, converting', ours, 'msg/s');
  report('@medplum/core, only parsing', theirs, 'msg/s');
  report('ratio', ours / theirs, '', atLeast(0.4));
}
