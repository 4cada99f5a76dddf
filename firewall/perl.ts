// The system calls that Node cannot make. Every Debian has Perl, which can.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { GATE_ID } from './protocol.js';

export interface Destination {
  address: string;
  port: number;
}

/** SO_ORIGINAL_DST, of each descriptor from 3 on. */
const DESTINATIONS = `
  for my $fd (3 .. 2 + shift) {
    open(my $socket, '<&=', $fd) or die;
    my ($port, @address) = unpack('x2 n C4', getsockopt($socket, 0, 80) || "\\0" x 8);
    print join('.', @address), " $port\\n";
  }`;

const WITNESS = `
  # What "ip route del default" and "ip route add default dev lo metric 1000" send: see rtnetlink(7).
  # The metric leaves room for the route that an engine adds with a further network.
  socket(my $kernel, 16, 3, 0) or die;
  sub route { send($kernel, pack('L S S L L', 16 + length $_[2], $_[0], $_[1], 1, 0) . $_[2], 0) or die }
  route(25, 1, pack('C8 L', 2, 0, 0, 0, 254, 0, 255, 0, 0));
  route(24, 0x501, pack('C8 L (S S l)2', 2, 0, 0, 0, 254, 3, 253, 1, 0, 8, 4, 1, 8, 6, 1000));
  close($kernel);

  # A raw TCP socket, whose filter passes only the resets that answer a SYN to another host, or to localhost.
  socket(my $raw, 2, 3, 6) or die;
  my $filter = pack('(S C C L)*',
    0x20, 0, 0, 12,  0x15, 2, 0, 0x7f000001,
    0x30, 0, 0, 12,  0x15, 5, 0, 127,   # the source is 127.0.0.1, or not 127.*
    0x30, 0, 0, 33,  0x15, 0, 3, 0x14,  # the flags are RST and ACK
    0x20, 0, 0, 24,  0x15, 0, 1, 0,     # the sequence number is 0
    0x06, 0, 0, 40,  0x06, 0, 0, 0);
  setsockopt($raw, 1, 26, pack('S x![p] P', 10, $filter)) or die;

  # Perl's own variables leave the saved user as it was. A new program gets the effective one there.
  $) = '${GATE_ID} ${GATE_ID}';
  $( = ${GATE_ID};
  ($<, $>) = (${GATE_ID}, ${GATE_ID});
  $< == ${GATE_ID} && $> == ${GATE_ID} or die;
  open(STDIN, '<&', $raw) or die;
  exec($^X, '-e', shift) or die;`;

/** The address and port of each reset that comes on stdin. A port of localhost counts once, since programs poll those. */
const RESETS = `
  $| = 1;
  print "ready\\n";
  while (defined recv(STDIN, my $packet, 40, 0)) {
    my ($from, $to, $port) = unpack('x12 a4 a4 n', $packet);
    print join('.', unpack('C4', $from)), " $port\\n" if unpack('N', $from) == 0x7f000001 ? !$told{$port}++ : $from ne $to;
  }`;

function parse(line = ''): Destination {
  const [address = '', port = 0] = line.split(' ');
  return { address, port: Number(port) };
}

/** Where each connection was going before the rules turned it. The port is 0 if that is not known. */
export async function originalDestinations(sockets: Socket[]): Promise<Destination[]> {
  const child = spawn('perl', ['-e', DESTINATIONS, String(sockets.length)], {
    stdio: ['ignore', 'pipe', 'ignore', ...sockets],
  });
  const [output] = await Promise.all([child.stdout ? text(child.stdout) : '', once(child, 'exit')]);
  const lines = output.split('\n');
  return sockets.map((_, index) => parse(lines[index]));
}

/**
 * Routes all other hosts' addresses to loopback, where the rules can catch a connection, and tells
 * of each that is refused. It takes root. If it fails, such connections still fail at once.
 */
export async function witnessRefusals(refused: (to: Destination) => void): Promise<void> {
  const child = spawn('perl', ['-e', WITNESS, RESETS], { stdio: ['ignore', 'pipe', 'ignore'] });
  await new Promise((started) => {
    child.on('error', started).on('exit', started);
    createInterface({ input: child.stdout }).on('line', (line) =>
      line === 'ready' ? started(undefined) : refused(parse(line)),
    );
  });
}
