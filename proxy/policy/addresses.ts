import ipaddr from 'ipaddr.js';

const GUARDED = [
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  // Azure's host agent has a public-looking address.
  '168.63.129.16/32',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.0.0.0/24',
  '192.168.0.0/16',
  '224.0.0.0/3',
  '::/96',
  '64:ff9b:1::/48',
  '2001::/32',
  'fc00::/7',
  'fe80::/9',
  'ff00::/8',
];

/** IPv6 ranges that carry an IPv4 address, and the byte at which it starts. */
const CARRIERS = [
  { range: '::ffff:0:0/96', at: 12 },
  { range: '::ffff:0:0:0/96', at: 12 },
  { range: '64:ff9b::/96', at: 12 },
  { range: '2002::/16', at: 2 },
];

type Address = ipaddr.IPv4 | ipaddr.IPv6;

const parsed = new Map<string, [Address, number]>();

function within(address: Address, text: string): boolean {
  const range = parsed.get(text) ?? ipaddr.parseCIDR(text);
  parsed.set(text, range);
  return address.kind() === range[0].kind() && address.match(range);
}

/** Whether a sandbox must be kept from an address: a private one, or one of the host's `own`. */
export function isGuarded(text: string, own: string[]): boolean {
  if (!ipaddr.isValid(text)) return true;
  let address = ipaddr.parse(text);
  const carrier = CARRIERS.find(({ range }) => within(address, range));
  if (carrier)
    address = ipaddr.fromByteArray(address.toByteArray().slice(carrier.at, carrier.at + 4));
  const bytes = address.toByteArray().join();
  return (
    GUARDED.some((range) => within(address, range)) ||
    own.some((mine) => ipaddr.parse(mine).toByteArray().join() === bytes)
  );
}
