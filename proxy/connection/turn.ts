let ending: Promise<void> | undefined;

/**
 * Settles when this turn of the event loop has read all that had arrived. Those who wait for it then
 * write together, so a peer is woken once and not for each of them. No timer is involved.
 */
export function endOfTurn(): Promise<void> {
  return (ending ??= new Promise((resolve) => {
    setImmediate(() => {
      ending = undefined;
      resolve();
    });
  }));
}
