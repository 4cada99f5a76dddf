// The gate passes nearly all that it reads straight on, so it reads into the same memory each time.
import { connect, type Socket } from 'node:net';

const [BUFFER_BYTES, LEAST_ROOM] = [2 ** 20, 2 ** 18];
/** A smaller piece is copied if it has to wait, since it would keep the whole buffer alive. */
const SMALL_BYTES = 2 ** 14;

let isKept = false;

/** A socket whose `data` is valid only during the event, unless it is given to `passOn`. */
export function connectLending(path: string): Socket {
  let room = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  const callback = (length: number) => {
    isKept = false;
    socket.emit('data', room.subarray(0, length));
    if (isKept as boolean) room = room.subarray(length);
    if (room.length < LEAST_ROOM) room = Buffer.allocUnsafeSlow(BUFFER_BYTES);
    return true;
  };
  const socket = connect({ path, onread: { buffer: () => room, callback } });
  return socket;
}

export function passOn(bytes: Buffer, to: Socket, written: () => void): void {
  const isCopied = to.writableLength > 0 && bytes.length < SMALL_BYTES;
  to.write(isCopied ? Buffer.from(bytes) : bytes, written);
  isKept ||= !isCopied && to.writableLength > 0;
}
