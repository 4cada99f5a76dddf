import { pass } from '../connection/pass.js';
import type { Carrier } from './types.js';

/** Carries any protocol, and reads none of it. */
export const carryBytes: Carrier = async ({ client, activity, dial }) => {
  const { socket } = await dial();
  pass(socket, client, { activity, as: 'bytesReceived' });
  pass(client, socket, { activity, as: 'bytesSent' });
};
