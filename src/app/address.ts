export interface Address {
  readonly host: string;
  readonly port: number;
}

/** `lab.example.org:2575` or `[::1]:2575` */
export function parseAddress(text: string): Address | undefined {
  const [, bracketed, plain, digits] = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d+)$/i.exec(text) ?? [];
  const [host, port] = [bracketed ?? plain, Number(digits)];
  return host !== undefined && port >= 1 && port <= 65535 ? { host, port } : undefined;
}
