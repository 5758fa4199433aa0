// No clinical value of any public message is lost in silence.
import { toJson } from '../../dist/fhir/json.js';
import { convertMessage } from '../../dist/mapping/convert.js';
import { loadMapper } from '../../dist/mapping/load.js';
import { parse } from '../../dist/v2/parse.js';
import { silentValues } from './nothing-silent.js';

/** Files that hold the same message are tried once. */
export function checkClinicalValues(converted, release) {
  const mapper = loadMapper({ release });
  const convert = (text) => {
    const { resources, warnings } = convertMessage(mapper, parse(text));
    return { json: toJson(resources), warnings };
  };
  const texts = new Map(converted.map(({ name, bytes }) => [parse(bytes).toString(), name]));
  const result = { checked: 0, failures: [] };
  for (const [text, name] of texts) {
    const { checked, silent } = silentValues(text, mapper.plan.clinicalFields, convert);
    result.checked += checked;
    result.failures.push(...silent.map((value) => `${name}: ${value}`));
  }
  return result;
}
