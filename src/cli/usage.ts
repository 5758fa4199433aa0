/** The command line was wrong. Exits with 2. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}
