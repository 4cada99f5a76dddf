// Which pass this is. Only a bare `npm test` with no engine is the quick one, unless QUICK_PASS is set.
import { parseCLI } from 'vitest/node';
import { connectEngine } from '../../src/sandbox/engine/engine.ts';

export async function findPass() {
  const hasEngine = await connectEngine(process.env).then(
    () => true,
    (error) => (process.env.REQUIRE_ENGINE ? Promise.reject(error) : false),
  );
  const { filter, options } = parseCLI(['vitest', ...process.argv.slice(2)]);
  const isChosen = filter.length > 0 || options.testNamePattern || options.tagsFilter;
  return { hasEngine, isQuick: !hasEngine && (!isChosen || Boolean(process.env.QUICK_PASS)) };
}
