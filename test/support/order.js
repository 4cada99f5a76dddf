// To start a program, a worker forks, at a cost that grows with all the memory that it has ever used.
// So where files share workers, those that start git all the time go first, and the big eaters last.
import { BaseSequencer } from 'vitest/node';

const FIRST = /\/test\/(copy|review|workspace)\//;
const LAST =
  /\/test\/((aws|firewall|http2|parsers|proxy)\/|envelope\/(format|library)|placeholder\/detection|credentials\/oauth2)/;
const rankOf = ({ moduleId }) => LAST.test(moduleId) - FIRST.test(moduleId);

export class ForksFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).sort((a, b) => rankOf(a) - rankOf(b));
  }
}
