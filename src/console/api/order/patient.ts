/** Who an order's patient is, beyond the name and number that lists show. */
import { isElement } from '../../../fhir/values.js';
import type { PatientView } from '../../routes/orders.js';
import type { ConsoleContext } from '../context.js';
import { ElementReader } from '../records/elements.js';
import { loadPatient } from '../records/load.js';
import { primitive } from '../records/words.js';
import { firstOf, shorten } from '../views.js';

const NUMBERS_SHOWN = 10;

/** The birth date, sex and former numbers of a stored patient. */
export async function patientView(
  context: ConsoleContext,
  id: string,
): Promise<PatientView | undefined> {
  const { roles, release } = context.mapperFor(context.store.release);
  const patient = await loadPatient(context, id);
  if (patient === undefined) return undefined;
  const reader = new ElementReader(release, patient);
  // A merge or a change of identifier leaves the old one on the patient, with an end to its period.
  const former = roles
    .find(patient, 'patientNumber')
    .filter(
      ({ item }) => isElement(item) && isElement(item.period) && item.period.end !== undefined,
    )
    .map(({ element, item }) => shorten(reader.words(element, item)));
  return {
    birthDate: primitive(roles.values(patient, 'birthDate')[0]),
    sex: roles.text(patient, 'sex') ?? '',
    formerNumbers: firstOf(former, NUMBERS_SHOWN),
  };
}
