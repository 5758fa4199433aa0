// No clinical value of any public message is lost in silence.
import { toJson } from '../../dist/fhir/json.js';
import { convertMessage } from '../../dist/mapping/convert.js';
import { loadMapper } from '../../dist/mapping/load.js';
import { parse } from '../../dist/v2/parse.js';
import { silentValues } from './nothing-silent.js';

/** The files repeat one another, so a value is tried once for each kind of message and segment. */
export function checkClinicalValues(converted, release) {
  const mapper = loadMapper({ release });
  const convert = (text) => {
    const { resources, warnings } = convertMessage(mapper, parse(text));
    return { json: toJson(resources), warnings };
  };
  const tried = new Set();
  const result = { checked: 0, failures: [] };
  for (const { name, bytes } of converted) {
    const text = parse(bytes).toString();
    const { checked, silent } = silentValues(text, mapper.plan.clinicalFields, convert, tried);
    result.checked += checked;
    result.failures.push(...silent.map((value) => `${name}: ${value}`));
  }
  return result;
}
