/** Made-up v2 messages. Every part has a default, so a test states only what it is about. */

export interface Header {
  /** MSH-3 and MSH-4, as `CPOE|NORTH`. */
  from?: string;
  /** MSH-5 and MSH-6. */
  to?: string;
  /** MSH-7. */
  at?: string;
  type?: string;
  /** MSH-10; a new one for each message by default. */
  id?: string;
  version?: string;
  /** MSH-13. */
  sequence?: number;
  /** MSH-15 and MSH-16, as `AL|NE`. */
  acks?: string;
  charset?: string;
}

export interface OrderParts extends Header {
  /** ORC-1. */
  control?: string;
  /** ORC-5. */
  state?: string;
  placer?: string;
  filler?: string;
  /** A record number, or a whole PID segment; null for none. */
  patient?: string | null;
  /** OBR-4. */
  test?: string;
  /** ORC-12. */
  doctor?: string;
}

interface ResultParts extends OrderParts {
  /** OBR-25 and OBX-11. */
  status?: string;
  /** One OBX for each. */
  values?: readonly string[];
}

export const PLACER = 'CPOE|NORTH';
export const FILLER = 'LIS|CITYLAB';
const POTASSIUM = '2823-3^Potassium^LN';

let made = 0;

/** `segment('ORC', { 1: 'NW', 9: '2026' })` */
export function segment(id: string, fields: Record<number, string | undefined>): string {
  const parts = [id];
  for (const [number, value] of Object.entries(fields)) parts[Number(number)] = value ?? '';
  return Array.from(parts, (part) => part ?? '')
    .join('|')
    .replace(/\|+$/, '');
}

export function message(header: Header, ...segments: (string | undefined)[]): string {
  const {
    from = PLACER,
    to = FILLER,
    at = minute(0),
    type = 'ORM^O01^ORM_O01',
    id = `M${process.pid}-${++made}`,
    version = '2.5.1',
    sequence = '',
    acks = '|',
    charset = '',
  } = header;
  const msh = `MSH|^~\\&|${from}|${to}|${at}||${type}|${id}|P|${version}|${sequence}||${acks}||${charset}`;
  return [msh.replace(/\|+$/, ''), ...segments.filter(Boolean), ''].join('\r');
}

/** A v2 time, some minutes after eight on one morning. */
export function minute(minutes: number): string {
  const time = new Date(Date.UTC(2026, 2, 2, 8, minutes));
  return `${time.toISOString().replace(/\D/g, '').slice(0, 14)}+0000`;
}

export function pid(number = '1001', name = 'Lindqvist^Maja', born = '19800214'): string {
  return segment('PID', { 1: '1', 3: `${number}^^^NORTH^MR`, 5: name, 7: born, 8: 'F' });
}

/** The placer's ORM^O01: a new order, unless `control` says otherwise. */
export function order(parts: OrderParts = {}): string {
  const all = { control: 'NW', placer: 'P1', doctor: '77^Okafor^Ada', ...parts };
  return message(all, patientOf(all), orc(all), obr(all));
}

/** The filler's ORR^O02: an acceptance, unless `control` says otherwise. */
export function response(parts: OrderParts & { answers?: string } = {}): string {
  const all = { ...fromFiller('ORR^O02^ORR_O02', 5), control: 'OK', ...parts };
  return message(all, `MSA|AA|${parts.answers ?? 'UNKNOWN'}`, patientOf(all), orc(all), obr(all));
}

/** The filler's ORU^R01: a final report, unless `status` says otherwise. */
export function result(parts: ResultParts = {}): string {
  const all = { ...fromFiller('ORU^R01^ORU_R01', 30), control: 'RE', ...parts };
  const { status = 'F', values = ['4.1'] } = parts;
  const observations = values.map((value, index) =>
    segment('OBX', {
      1: String(index + 1),
      2: 'NM',
      3: index === 0 ? POTASSIUM : `T${index}^Analyte ${index}^L`,
      5: value,
      6: 'mmol/L^^UCUM',
      11: status,
    }),
  );
  const report = obr(all, { 7: minute(10), 22: all.at, 25: status });
  return message(all, patientOf(all), orc(all), report, observations.join('\r'));
}

/** A reply to `request`, from the party that it was sent to. */
export function acknowledgement(request: string, code = 'AA', ...rest: string[]): string {
  const from = `${field(request, 'MSH-5')}|${field(request, 'MSH-6')}`;
  const to = `${field(request, 'MSH-3')}|${field(request, 'MSH-4')}`;
  return message({ from, to, type: 'ACK' }, `MSA|${code}|${field(request, 'MSH-10')}`, ...rest);
}

/** A whole field of the first such segment, such as `MSA-1`, read with none of our own code. */
export function field(text: string | Uint8Array | undefined, path: string): string | undefined {
  const [id, number] = path.split('-');
  const lines = (typeof text === 'string' ? text : Buffer.from(text ?? []).toString()).split('\r');
  const fields = lines.find((line) => line.startsWith(`${id}|`))?.split('|');
  return fields && (fields[Number(number) - (id === 'MSH' ? 1 : 0)] ?? '');
}

function fromFiller(type: string, minutes: number) {
  return { from: FILLER, to: PLACER, type, at: minute(minutes), placer: 'P1', filler: 'F1' };
}

function patientOf({ patient }: OrderParts): string | undefined {
  if (patient === null) return undefined;
  return patient?.startsWith('PID|') ? patient : pid(patient);
}

function orc({ control, placer, filler, state, at = minute(0), doctor }: OrderParts): string {
  return segment('ORC', { 1: control, 2: placer, 3: filler, 5: state, 9: at, 12: doctor });
}

function obr({ placer, filler, test = POTASSIUM }: OrderParts, more = {}): string {
  return segment('OBR', { 1: '1', 2: placer, 3: filler, 4: test, ...more });
}
