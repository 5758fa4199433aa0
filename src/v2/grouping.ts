/**
 * Sorts segments into patients, orders, specimens and observations. It follows no one message
 * structure, because feeds do not either: a segment joins the innermost open group that can
 * hold it, and none is dropped.
 */
import { BridgeError } from '../common/problem.js';
import { piece } from './delimiters.js';
import { Group, ObservationGroup, OrderGroup } from './groups.js';
import { Segment, type Message } from './message.js';

/** The segments that belong to the patient of the PID before them. */
export const PATIENT_PARTS = new Set([
  'PD1',
  'NK1',
  'ARV',
  'IN1',
  'IN2',
  'IN3',
  'GT1',
  'AL1',
  'IAM',
]);
/**
 * The segments that say what is ordered. A second one of the same id starts another order group.
 */
const REQUESTS = new Set(['OBR', 'RXO', 'RXE', 'BPO', 'RQD']);
/** Pharmacy and blood segments that are followed by routes, components and timing of their own. */
export const STEPS = new Set(['RXO', 'RXE', 'RXD', 'RXG', 'RXA', 'BPX', 'BTX']);
const STEP_PARTS = new Set(['RXR', 'RXC', 'TQ1', 'TQ2', 'NTE', 'PRT']);
const DETAILS = new Set([...REQUESTS, ...STEPS, 'ODS', 'ODT']);
const SPECIMEN_PARTS = new Set(['SAC', 'INV']);
const OBSERVATION_PARTS = new Set(['TCD', 'SID', 'TXA']);
/** Message types that may carry prior results, which can have a PID of their own and no ORC. */
const ENCLOSING = new Set(['OML', 'OMG']);
/**
 * A message that puts specimens first pairs each one with each order after it. This bounds the
 * pairs.
 */
const MAX_PAIRS = 1_000_000;

/** The order groups of a message, in order. In a result, an OBR with no ORC counts as RE. */
export function groupOrders(message: Message, isResult: boolean, isDocument = false): OrderGroup[] {
  const grouper = new Grouper(message, isResult, isDocument);
  for (const segment of message.segments) {
    if (segment !== message.header) grouper.take(segment);
  }
  return grouper.finish();
}

/** In a specimen-first message: the specimens of the orders to come, with their OBX. */
interface LeadingSpecimens {
  readonly specimens: Group[];
  readonly observations: ObservationGroup[];
  used: boolean;
}

class Grouper {
  readonly #root: Group;
  readonly #orders: OrderGroup[] = [];
  /** OBX before a patient's first order. */
  readonly #unordered = new Map<Group, ObservationGroup[]>();
  #patient: Group;
  #visit: Group;
  #order?: OrderGroup;
  #step?: Group;
  #specimen?: Group;
  /** The group that a note, a participant or a Z segment would be about. */
  #latest: Group;
  #leading?: LeadingSpecimens;
  /** Where the last ORC that placed an order stood. */
  #ordering?: { patient: Group; visit: Group; leading?: LeadingSpecimens };
  /** OUL puts OBR before ORC. */
  #detailFirst?: boolean;
  #pairs = 0;

  constructor(
    private readonly message: Message,
    private readonly isResult: boolean,
    private readonly isDocument: boolean,
  ) {
    this.#latest = this.#root = new Group(undefined, message.header);
    this.#visit = this.#patient = new Group(this.#root);
  }

  take(segment: Segment): void {
    const { id } = segment;
    if (id === 'OBX') this.#takeObservation(segment);
    else if (id === 'TXA' && this.isDocument) this.#takeDocument(segment);
    else if (id === 'ORC') this.#takeControl(segment);
    else if (DETAILS.has(id)) this.#takeDetail(segment);
    else if (id === 'PID') this.#takePatient(segment);
    else if (id === 'PV1') this.#takeVisit(segment);
    else if (id === 'PV2') this.#visit.add(segment);
    else if (id === 'SPM') this.#takeSpecimen(segment);
    else if (PATIENT_PARTS.has(id)) this.#patient.add(segment);
    else this.#takePart(segment);
  }

  finish(): OrderGroup[] {
    this.#closeOrder();
    this.#endSpecimenRun();
    const ordered = new Set(this.#orders.map((order) => order.patient));
    for (const [patient, observations] of this.#unordered) {
      if (!this.isResult || ordered.has(patient)) continue;
      // Results with no order at all are kept too, under an order with no number.
      const order = new OrderGroup(patient, patient);
      for (const observation of observations) order.observations.push(observation);
      this.#unordered.delete(patient);
      this.#orders.push(order);
    }
    this.#implyControls();
    return this.#attachPriorResults();
  }

  #takePatient(pid: Segment): void {
    if (this.#patient.own('PID').length > 0 || this.#separatesOrders(pid)) {
      this.#endSpecimenRun();
      this.#visit = this.#patient = new Group(this.#root);
      this.#closeOrder();
    }
    this.#patient.add(pid);
    this.#latest = this.#patient;
  }

  /**
   * Whether the message's first PID stands between two whole orders. The order before it then has
   * no patient.
   */
  #separatesOrders(pid: Segment): boolean {
    const order = this.#order;
    if (!order?.observations.length && !order?.segments().some(({ id }) => DETAILS.has(id))) {
      return false;
    }
    const { segments } = this.message;
    return segments.slice(segments.indexOf(pid)).some(({ id }) => id === 'ORC' || id === 'OBR');
  }

  #takeVisit(pv1: Segment): void {
    if (this.#visit.own('PV1').length > 0) this.#visit = new Group(this.#patient);
    this.#visit.add(pv1);
    this.#latest = this.#visit;
  }

  #takeControl(orc: Segment): void {
    this.#detailFirst ??= false;
    const open = this.#order;
    const joins = this.#detailFirst && open !== undefined && awaitsControl(open, orc);
    if (!joins && !isPriorControl(orc)) this.#leavePrior();
    (this.#latest = joins ? open : this.#openOrder()).add(orc);
    if (isPriorControl(orc)) return;
    this.#ordering = { patient: this.#patient, visit: this.#visit, leading: this.#leading };
  }

  /**
   * Returns to the patient of the order after prior results, which may be another person's, such as
   * a newborn's mother's.
   */
  #leavePrior(): void {
    const order = this.#order;
    if (this.isResult || order?.parent !== this.#visit || this.#ordering === undefined) return;
    this.#implyPrior(order);
    if (!isPrior(order)) return;
    ({ patient: this.#patient, visit: this.#visit, leading: this.#leading } = this.#ordering);
  }

  #implyPrior(order: OrderGroup): void {
    if (order.own('ORC').length > 0 || order.observations.length === 0) return;
    if (this.#ordering === undefined || this.#ordering.patient === order.patient) return;
    if (ENCLOSING.has(this.message.get('MSH-9.1').trim().toUpperCase())) this.#imply(order, 'PR');
  }

  #takeDetail(detail: Segment): void {
    this.#detailFirst ??= true;
    const open = this.#order;
    const taken = open === undefined || (REQUESTS.has(detail.id) && open.own(detail.id).length > 0);
    const order = taken ? this.#openOrder() : open;
    this.#step = STEPS.has(detail.id) ? new Group(order, detail) : undefined;
    order.add(detail, this.#step);
    this.#latest = order;
  }

  /** In an MDM, the TXA and the OBX after it are a group beside those of the orders. */
  #takeDocument(txa: Segment): void {
    (this.#latest = this.#openOrder()).add(txa);
  }

  #takeSpecimen(spm: Segment): void {
    if (this.#ordering?.leading !== undefined) this.#leavePrior();
    if (this.#order !== undefined && this.#leading === undefined) {
      this.#latest = this.#specimen = new Group(this.#order, spm);
      this.#order.specimens.push(this.#specimen);
      this.#order.add(spm, this.#specimen);
      return;
    }
    this.#closeOrder();
    if (this.#leading?.used !== false)
      this.#leading = { specimens: [], observations: [], used: false };
    this.#latest = this.#specimen = new Group(this.#visit, spm);
    this.#leading.specimens.push(this.#specimen);
  }

  #takeObservation(obx: Segment): void {
    const observation = new ObservationGroup(this.#order ?? this.#visit, obx, this.#specimen);
    (
      this.#order?.observations ??
      this.#leading?.observations ??
      this.#unorderedObservations()
    ).push(observation);
    this.#latest = observation;
  }

  #takePart(segment: Segment): void {
    const { id } = segment;
    const order = this.#order;
    if (STEP_PARTS.has(id) && this.#latest === order) this.#step?.add(segment);
    if (id === 'NTE' || id === 'PRT' || id.startsWith('Z') || OBSERVATION_PARTS.has(id)) {
      this.#latest.add(segment);
    } else if (SPECIMEN_PARTS.has(id) && this.#specimen !== undefined) {
      this.#specimen.add(segment);
    } else {
      (order ?? (this.#latest === this.#root ? this.#root : this.#visit)).add(segment);
    }
  }

  #unorderedObservations(): ObservationGroup[] {
    const unordered = this.#unordered.get(this.#patient) ?? [];
    this.#unordered.set(this.#patient, unordered);
    return unordered;
  }

  #openOrder(): OrderGroup {
    this.#closeOrder();
    const order = (this.#order = new OrderGroup(this.#visit, this.#patient));
    this.#orders.push(order);
    const leading = this.#leading;
    if (leading === undefined) return order;
    if ((this.#pairs += leading.specimens.length) > MAX_PAIRS) {
      const reason = `its specimens and orders make more than ${MAX_PAIRS} pairs; split it`;
      throw new BridgeError(104, reason, { segment: 'SPM' });
    }
    for (const specimen of leading.specimens) {
      order.specimens.push(specimen.within(order));
      if (specimen.head !== undefined) order.add(specimen.head);
    }
    for (const observation of leading.observations.splice(0)) order.observations.push(observation);
    leading.used = true;
    return order;
  }

  #closeOrder(): void {
    if (this.#order !== undefined) this.#implyPrior(this.#order);
    this.#order = this.#step = this.#specimen = undefined;
  }

  /**
   * Ends a run of leading specimens. The OBX of a specimen that no order followed are kept as the
   * patient's.
   */
  #endSpecimenRun(): void {
    for (const observation of this.#leading?.observations ?? [])
      this.#unorderedObservations().push(observation);
    this.#leading = undefined;
  }

  #implyControls(): void {
    let control = 'NW';
    for (const order of this.#orders) {
      const [orc] = order.own('ORC');
      if (orc !== undefined) control = orc.field(1);
      else this.#imply(order, this.isResult ? 'RE' : control);
    }
  }

  #imply(order: OrderGroup, control: string): void {
    const { delimiters } = this.message;
    order.add(new Segment('ORC', 0, `ORC${delimiters.field}${control}`, delimiters));
    order.implied = true;
  }

  /**
   * Gives the orders. Prior results (ORC-1 PR) and OBX outside any order make no order: they become
   * the background of the order before them.
   */
  #attachPriorResults(): OrderGroup[] {
    const orders = this.#orders.filter((order) => !isPrior(order));
    let target = orders[0];
    for (const order of this.#orders) {
      const prior = isPrior(order);
      if (!prior) target = order;
      const unordered = this.#unordered.get(order.patient) ?? [];
      this.#unordered.delete(order.patient);
      for (const each of prior ? [...unordered, ...order.observations] : unordered) {
        target?.background.push(each);
      }
    }
    for (const each of [...this.#unordered.values()].flat()) target?.background.push(each);
    return orders;
  }
}

function isPrior(order: OrderGroup): boolean {
  return order.own('ORC').some(isPriorControl);
}

function isPriorControl(orc: Segment): boolean {
  return orc.field(1).trim().toUpperCase() === 'PR';
}

/** Whether `orc` is the one that follows the group's OBR, and not the start of another order. */
function awaitsControl(order: OrderGroup, orc: Segment): boolean {
  const [obr] = order.own('OBR');
  if (obr === undefined || order.own('ORC').length > 0) return false;
  if (order.observations.some((observation) => observation.parent === order)) return false;
  return [2, 3].every((field) => {
    const [ours, theirs] = [obr, orc].map((each) =>
      piece(each.field(field), each.delimiters.component, 1),
    );
    return ours === '' || theirs === '' || ours === theirs;
  });
}
