/** R4 resources about one patient, in which any count can be made large. */

export const DIMENSIONS = [
  'orders',
  'requests',
  'reports',
  'results',
  'patientNumbers',
  'fillerNumbers',
  'notes',
  'allergies',
  'extensions',
];

const FILL = {
  coding: [{ system: 'http://terminology.hl7.org/CodeSystem/v2-0203', code: 'FILL' }],
};
const times = (count = 1, make) => Array.from({ length: count }, (_, n) => make(n));
const coded = (code) => ({ coding: [{ system: 'http://loinc.org', code }] });
const to = ({ resourceType, id }) => ({ reference: `${resourceType}/${id}` });

/** Each of `DIMENSIONS` that `counts` leaves out is 1. All but `orders` grow only the first of their kind. */
export function grown(counts: Record<string, number>) {
  const identifier = times(counts.patientNumbers, (n) => ({
    system: 'urn:oid:1.2',
    value: `${n}`,
  }));
  const patient = { resourceType: 'Patient', id: 'p', identifier };
  const subject = to(patient);
  const allergies = times(counts.allergies, (n) => {
    return {
      resourceType: 'AllergyIntolerance',
      id: `a${n}`,
      patient: subject,
      code: coded(`${n}`),
    };
  });
  const orders = times(counts.orders, (order) => {
    const own = order === 0 ? counts : {};
    const requests = times(own.requests, (n) => ({
      ...{
        resourceType: 'ServiceRequest',
        id: `s${order}-${n}`,
        status: 'active',
        intent: 'order',
      },
      ...{ identifier: [{ value: `W${order}` }], subject, code: coded(`${n}-0`) },
      note: times(n === 0 ? own.notes : 1, (note) => ({ text: `Note ${note}` })),
    }));
    const fillerNumber = (n) => ({ type: FILL, value: `F${order}-${n}` });
    const results = (report) =>
      times(report === 0 ? own.results : 1, (n) => ({
        ...{
          resourceType: 'Observation',
          id: `o${order}-${report}-${n}`,
          status: 'final',
          subject,
        },
        ...{ code: coded(`${n}-1`), valueQuantity: { value: n } },
      }));
    const reports = times(own.reports, (n) => ({
      ...{ resourceType: 'DiagnosticReport', id: `d${order}-${n}`, status: 'final', subject },
      ...{ identifier: [fillerNumber(n)], code: coded('0-0'), basedOn: [to(requests[0])] },
      result: results(n).map(to),
    }));
    const task = {
      ...{
        resourceType: 'Task',
        id: `t${order}`,
        status: 'completed',
        intent: 'order',
        for: subject,
      },
      identifier: times(Math.max(own.fillerNumbers ?? 1, reports.length), fillerNumber),
      basedOn: requests.map(to),
      output: reports.map((each) => ({ type: { text: 'Report' }, valueReference: to(each) })),
      extension: times(own.extensions, (n) => ({ url: `urn:x:${n}`, valueString: 'x' })),
    };
    return [task, ...requests, ...reports, ...reports.flatMap((_, n) => results(n))];
  });
  return [patient, ...allergies, ...orders.flat()];
}

/** Counts how often code reads an element of what is watched: a measure that no clock disturbs. */
export function countingReads() {
  const proxies = new WeakMap();
  const counter = {
    reads: 0,
    watch(value) {
      if (typeof value !== 'object' || value === null) return value;
      const get = (held, name) => (counter.reads++, counter.watch(held[name]));
      if (!proxies.has(value)) proxies.set(value, new Proxy(value, { get }));
      return proxies.get(value);
    },
  };
  return counter;
}
