/**
 * `{ ...base, ...added }`, for code that runs for every message. Where such a literal adds a key,
 * Node 20 makes a new hidden class each time, which is slow and slows all that reads the object.
 */
export function extended<A extends object, B extends object>(
  base: A,
  added: B,
): Omit<A, keyof B> & B {
  return Object.assign({}, base, added);
}
