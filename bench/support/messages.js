/** Made-up messages. Each `n` is another patient and another order. */

const SYLLABLES = 'ba del fi gor han ji kel lo mar nu os pra rin sa tor vu'.split(' ');
const DOCTORS = 200;
const FIRST_DAY = Date.UTC(2026, 0, 5);

const CHEMISTRY = [
  ['2951-2', 'Sodium', 'mmol/L', 135, 145],
  ['2823-3', 'Potassium', 'mmol/L', 3.5, 5.1],
  ['2075-0', 'Chloride', 'mmol/L', 98, 107],
  ['2028-9', 'Carbon dioxide', 'mmol/L', 22, 29],
  ['3094-0', 'Urea nitrogen', 'mg/dL', 7, 20],
  ['2160-0', 'Creatinine', 'mg/dL', 0.6, 1.2],
  ['2345-7', 'Glucose', 'mg/dL', 70, 99],
  ['17861-6', 'Calcium', 'mg/dL', 8.6, 10.2],
  ['1751-7', 'Albumin', 'g/dL', 3.5, 5.2],
  ['2777-1', 'Phosphate', 'mg/dL', 2.5, 4.5],
];
const PANEL = '24362-6^Renal function panel^LN';

function word(n, syllables) {
  let text = '';
  for (let at = 0; at < syllables; at++) text += SYLLABLES[(n >>> (4 * at)) % 16];
  return text[0].toUpperCase() + text.slice(1);
}

const scattered = (n) => Math.imul(n + 1, 0x9e3779b1) >>> 0;
const stamp = (time) => new Date(time).toISOString().replace(/\D/g, '').slice(0, 14);

export const placerNumber = (n) => `P${10_000_000 + n}`;
/** Patients do not come in the order of their numbers. */
export const patientNumber = (n) => String(scattered(n));

export function patient(n) {
  const random = scattered(n);
  return {
    family: word(random >>> 8, 4),
    given: word(random >>> 24, 2),
    born: `${1930 + (random % 90)}-0${1 + (random % 9)}-${10 + (random % 19)}`,
    gender: ['female', 'male'][n % 2],
  };
}

/** What the messages about one order share. Orders are ten seconds apart. */
export function particulars(n) {
  const doctor = scattered(n) % DOCTORS;
  const { family, given, born, gender } = patient(n);
  return {
    pid: `PID|1||${patientNumber(n)}^^^NORTHFIELD^MR||${family}^${given}||${born.replaceAll('-', '')}|${gender[0].toUpperCase()}`,
    placer: `${placerNumber(n)}^WARDS`,
    filler: `F${50_000_000 + n}^LIS`,
    doctor: `${2000 + doctor}^${word(doctor, 3)}^${word(doctor * 7, 2)}^^^Dr^^^NORTHFIELD`,
    ordered: `${stamp(FIRST_DAY + n * 10_000)}+0100`,
    resulted: `${stamp(FIRST_DAY + n * 10_000 + 3_600_000)}+0100`,
  };
}

export const joined = (segments) => `${segments.join('\r')}\r`;

export function order(n) {
  const { pid, placer, doctor, ordered } = particulars(n);
  return joined([
    `MSH|^~\\&|WARDS|NORTHFIELD|LIS|CITYLAB|${ordered}||ORM^O01|W${n}|P|2.5.1`,
    pid,
    `ORC|NW|${placer}|||||^^^^^R||${ordered}|||${doctor}`,
    `OBR|1|${placer}||${PANEL}`,
  ]);
}

/** The final report on `order(n)`, with these OBX. */
export function reportWith(n, observations) {
  const { pid, placer, filler, doctor, ordered, resulted } = particulars(n);
  return joined([
    `MSH|^~\\&|LIS|CITYLAB|WARDS|NORTHFIELD|${resulted}||ORU^R01^ORU_R01|L${n}|P|2.5.1`,
    pid,
    `ORC|RE|${placer}|${filler}||CM`,
    `OBR|1|${placer}|${filler}|${PANEL}|||${ordered}|||||||||${doctor}||||||${resulted}||CH|F`,
    ...observations,
  ]);
}

/** A value in a reference range. */
export function between(low, high, seed) {
  return (low + ((high - low) * (scattered(seed) % 100)) / 100).toFixed(1);
}

export function tenResults(n) {
  const observations = CHEMISTRY.map(([code, name, unit, low, high], at) => {
    const value = between(low, high, n * 10 + at);
    return `OBX|${at + 1}|NM|${code}^${name}^LN||${value}|${unit}^^UCUM|${low}-${high}|N|||F`;
  });
  return reportWith(n, observations);
}

export function manyResults(n, count) {
  const observations = Array.from({ length: count }, (_, at) => {
    const value = between(1, 99, at);
    return `OBX|${at + 1}|NM|T${at}^Analyte^L||${value}|mmol/L^^UCUM|1-99|N|||F`;
  });
  return reportWith(n, observations);
}

export function longAttachment(n, bytes) {
  const data = Buffer.alloc(bytes, `Page ${n}`).toString('base64');
  return reportWith(n, [`OBX|1|ED|11502-2^Report^LN||^AP^PDF^Base64^${data}||||||F`]);
}
