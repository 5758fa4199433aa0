/** A look-up of several records, which gives those that exist. */
export type ByKeys<T> = (keys: readonly string[]) => Promise<Map<string, T>>;

/** Wraps a look-up so that all calls made before the thread next waits share one query. */
export function batchLookups<T>(read: ByKeys<T>): ByKeys<T> {
  let next: { readonly keys: Set<string>; readonly found: Promise<Map<string, T>> } | undefined;

  function gather(): NonNullable<typeof next> {
    const keys = new Set<string>();
    const found = new Promise((resolve) => process.nextTick(resolve)).then(() => {
      next = undefined;
      return read([...keys]);
    });
    return { keys, found };
  }

  return async (keys) => {
    const own = new Map<string, T>();
    if (keys.length === 0) return own;
    next ??= gather();
    for (const key of keys) next.keys.add(key);
    const found = await next.found;
    for (const key of keys) {
      const value = found.get(key);
      if (value !== undefined) own.set(key, value);
    }
    return own;
  };
}
