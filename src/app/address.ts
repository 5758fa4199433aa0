/** A host and a TCP port. */
export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Reads `lab.example.org:2575` or `[::1]:2575`. Undefined for any other text. */
export function parseAddress(text: string): Address | undefined {
  const [, bracketed, plain, digits] = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d+)$/i.exec(text) ?? [];
  const [host, port] = [bracketed ?? plain, Number(digits)];
  return host !== undefined && port >= 1 && port <= 65535 ? { host, port } : undefined;
}
