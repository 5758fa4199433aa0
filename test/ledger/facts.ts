/** Builds what the tables would make of a message. Times are minutes. */
import type {
  GroupFacts,
  Identifier,
  MessageFacts,
  OrderFacts,
  OrderStatus,
  Party,
  PatientFacts,
  Stage,
} from '../../src/ledger/facts.js';

export const minute = (count: number) => Date.UTC(2026, 0, 5) + count * 60_000;

export function party(application: string, facility: string): Party {
  return {
    application: { name: application, universalId: '' },
    facility: { name: facility, universalId: '' },
  };
}

export const EHR = party('EHR', 'NORTH');
export const LAB = party('LIS', 'CITYLAB');

export function id(value: string, name = '', universalId = '', type = ''): Identifier {
  return { value, authority: { name, universalId }, type };
}

export function patient(...identifiers: Identifier[]): PatientFacts {
  return { identifiers, birthDate: '1980-02-03', name: 'rowan ada', content: 'pid' };
}

export const ADA = patient(id('42', 'MRN'));
export const BEN = { ...patient(id('43', 'MRN')), birthDate: '1975-06-07', name: 'okafor ben' };

const CONTROLS: Partial<Record<OrderStatus, string>> = {
  rejected: 'UA',
  error: 'DE',
  cancelled: 'CA CR OC',
  aborted: 'DC DR OD',
  replaced: 'RP RQ RU',
  review: 'HD HR OH UR',
  accepted: 'OK SC RE XR XX OR OE UC UD UH UM UX',
};

/** An ORC, with an OBR if it has codes. */
export function group(control: string, ...codes: string[]): GroupFacts {
  const found = Object.entries(CONTROLS).find(([, list]) => list.split(' ').includes(control));
  return { control, state: '', status: (found?.[0] ?? 'pending') as OrderStatus, codes };
}

/** SC with ORC-5 = CM. */
export function complete(...codes: string[]): GroupFacts {
  return { ...group('SC', ...codes), state: 'CM', status: 'completed' };
}

interface ReportOptions {
  key?: string;
  number?: string;
  observedAt?: number;
  issuedAt?: number;
  followsUp?: boolean;
  observations?: Record<string, Stage>;
}

export function report(code: string | string[], stage: Stage, options: ReportOptions = {}) {
  const codes = [code].flat();
  const { key = codes.join(), number = '', observedAt, issuedAt, followsUp = false } = options;
  const observations = Object.entries(options.observations ?? { value: stage });
  const done = stage === 'final' || stage === 'corrected';
  return {
    ...group('RE', ...codes),
    status: done ? 'completed' : stage === 'cancelled' ? 'cancelled' : 'accepted',
    report: {
      key,
      number,
      stage,
      observedAt,
      issuedAt,
      followsUp,
      observations: observations.map(([key, stage]) => ({ key, stage })),
    },
  } satisfies GroupFacts;
}

export function order(groups: GroupFacts | GroupFacts[], rest: Partial<OrderFacts> = {}) {
  const facts = { placer: id('1001'), otherFillers: [], patient: ADA, content: '' };
  return { ...facts, groups: [groups].flat(), ...rest } satisfies OrderFacts;
}

type Body = GroupFacts | GroupFacts[];
type Rest = Partial<MessageFacts & OrderFacts>;

function message(base: Pick<MessageFacts, 'kind' | 'sender' | 'receiver'>) {
  return (at: number, groups: Body, rest: Rest = {}): MessageFacts => ({
    family: 'lab',
    controlId: `M${at}`,
    answers: '',
    sentAt: minute(at),
    orders: [order(groups, rest)],
    ...base,
    ...rest,
  });
}

/** An order message from the placer. */
export const placed = message({ kind: 'order', sender: EHR, receiver: LAB });
/** An order message from the filler. */
export const notified = message({ kind: 'order', sender: LAB, receiver: EHR });
export const answered = message({ kind: 'response', sender: LAB, receiver: EHR });
export const resulted = message({ kind: 'result', sender: LAB, receiver: EHR });
