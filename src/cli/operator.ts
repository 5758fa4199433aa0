import { userInfo } from 'node:os';

/** Whom the audit log names for a command. */
export function operatorName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user often has no name.
    return 'command line';
  }
}
