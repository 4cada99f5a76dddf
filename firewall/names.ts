// How the two addresses of a connection that the rules have caught tell where it was going.

/** Each name that the agent looks up gets an address of its own from this range. */
export const NAMES_RANGE = '127.64.0.0/16';
/** For a name past the range's end, and for connections to a bare address. */
export const NAMELESS = '127.64.0.0';

const [NAMES, PORTS] = ['127.64.', '127.65.'];
const MOST = 0xffff;
const NAME = /^[\w.-]{1,253}$/;

const addressIn = (range: string, number: number) => `${range}${number >> 8}.${number & 0xff}`;

function numberIn(range: string, address: string): number | undefined {
  const [, , high = 0, low = 0] = address.split('.').map(Number);
  return address.startsWith(range) ? (high << 8) | low : undefined;
}

/** The rules give a connection to one of the usual ports this source, which spares asking the kernel. */
export const sourceFor = (port: number): string => addressIn(PORTS, port);
export const portFrom = (source: string): number | undefined => numberIn(PORTS, source);

export class Names {
  readonly #numbers = new Map<string, number>();
  readonly #names: (string | undefined)[] = [undefined];

  addressOf(written: string): string {
    const name = written.toLowerCase();
    // RFC 6761, section 6.3.
    if (/(^|\.)localhost$/.test(name)) return '127.0.0.1';
    if (!this.#numbers.has(name) && this.#numbers.size < MOST && NAME.test(name))
      this.#numbers.set(name, this.#names.push(name) - 1);
    return addressIn(NAMES, this.#numbers.get(name) ?? 0);
  }

  /** The name that has this address, or the address itself if it is not of our range. */
  hostAt(address: string): string | undefined {
    const number = numberIn(NAMES, address);
    return number === undefined ? address : this.#names[number];
  }
}
