import { BridgeError } from '../../common/problem.js';
import type { Resource, Value } from '../../fhir/resource.js';

/** The work allowed for any input, and for each unit of its size. */
const [ALLOWANCE, PER_UNIT] = [200_000, 20];
/** A text counts one unit, and one more for each this many characters. */
const CHARACTERS_A_UNIT = 50;

/**
 * Limits the work of writing v2 to a multiple of the input's size. v2 repeats under each result
 * what FHIR states once, such as a request's notes, so messages can grow with the product of two counts.
 */
export class Budget {
  #left = ALLOWANCE;
  readonly #sizes = new WeakMap<Resource, number>();

  constructor(inputs: readonly Resource[] = []) {
    for (const input of inputs) this.#sizeOf(input);
  }

  /** Accounts for one use of a whole resource. Its first use adds it to the input. */
  use(resource: Resource): void {
    this.spend(this.#sizeOf(resource));
  }

  /** Accounts for one more use of a value. @throws BridgeError 104 */
  useValue(value: Value): void {
    this.spend(sizeOf(value));
  }

  /** @throws BridgeError 104 */
  spend(units: number): void {
    this.#left -= units;
    if (this.#left >= 0) return;
    throw new BridgeError(
      104,
      `in v2 it would be over ${PER_UNIT} times its size, because each order or result repeats what they share; send fewer at a time`,
    );
  }

  #sizeOf(resource: Resource): number {
    let size = this.#sizes.get(resource);
    if (size === undefined) {
      this.#sizes.set(resource, (size = sizeOf(resource)));
      this.#left += PER_UNIT * size;
    }
    return size;
  }
}

function sizeOf(value: Value | undefined): number {
  if (typeof value === 'string') return 1 + value.length / CHARACTERS_A_UNIT;
  if (typeof value !== 'object' || value === null) return 1;
  let size = 0;
  for (const child of Object.values(value)) size += sizeOf(child as Value);
  return size;
}
