// Many connections over one stream, each with a window of its own, so that none holds up another.
import type { Duplex } from 'node:stream';
import { Channel, type Windows, type Wire } from './channel.js';
import { FRAME, frameReader, FrameWriter } from './frames.js';

export interface Side extends Windows {
  longestJson: number;
  note(value: unknown): void;
  /** The other side has opened a channel. Gives false if it may not. */
  opened(channel: Channel, purpose: unknown): boolean;
}

/** What the other side does against the rules ends the link. */
export class Channels {
  readonly ended: Promise<void>;
  readonly #open = new Map<number, Channel>();
  readonly #wire: Wire;
  #lastId = 0;

  constructor(
    private readonly transport: Duplex,
    side: Side,
  ) {
    const waiting = new Set<Channel>();
    const writer = new FrameWriter(transport, () => {
      for (const channel of waiting) {
        if (writer.isBusy) break;
        waiting.delete(channel);
        channel.pump();
      }
    });
    this.#wire = { writer, waiting, side };
    const broken = () => void transport.destroy();
    const find = (id: number) => (transport.destroyed ? undefined : this.#open.get(id));
    const read = frameReader(
      {
        data: (id, bytes) => find(id)?.takeData(bytes) || broken(),
        signal: (type, id, length) => find(id)?.takeSignal(type, length) || broken(),
        json: (type, id, value) => {
          if (transport.destroyed) return;
          if (type === FRAME.note) side.note(value);
          else if (this.#open.has(id) || !side.opened(this.#add(id), value)) broken();
        },
        broken,
      },
      side.longestJson,
    );
    this.ended = new Promise((resolve) => {
      if (transport.destroyed) resolve();
      transport.once('close', () => {
        for (const channel of this.#open.values()) channel.takeSignal(FRAME.close, 0);
        resolve();
      });
    });
    transport.on('error', broken).once('end', broken).on('data', read).resume();
  }

  /** Those that one side or the other has not closed. */
  get count(): number {
    return this.#open.size;
  }

  get isOver(): boolean {
    return this.transport.destroyed;
  }

  note(value: object): void {
    this.#wire.writer.sendJson(FRAME.note, 0, value);
  }

  /** Only one side opens channels, so ids never clash. */
  open(purpose: object): Channel {
    do this.#lastId = (this.#lastId + 1) >>> 0;
    while (this.#open.has(this.#lastId));
    this.#wire.writer.sendJson(FRAME.open, this.#lastId, purpose);
    return this.#add(this.#lastId);
  }

  #add(id: number): Channel {
    const channel = new Channel(this.#wire, id, () => this.#open.delete(id));
    this.#open.set(id, channel);
    return channel;
  }
}
