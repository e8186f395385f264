import t from 'tap';
import * as api from '../../dist/server/index.js';
import { collect } from '../../dist/server/internals.js';

const OPTIONS = { doc: 'Some options.' };

/** Each decorator's arguments, and the arguments of the registrar's method, in which `it` is the decorated method. */
const OF_METHODS = {
  webcommand: (it) => [
    ['name', OPTIONS],
    ['name', it, OPTIONS],
  ],
  wirecommand: (it) => [
    ['name', OPTIONS],
    ['name', it, OPTIONS],
  ],
  revsetpredicate: (it) => [
    ['name', OPTIONS],
    ['name', it, OPTIONS],
  ],
  addtopage: (it) => [
    ['nav', OPTIONS],
    ['nav', it, OPTIONS],
  ],
  webroute: (it) => [[OPTIONS], [OPTIONS, it]],
};
for (const name of ['wrapwebcommand', 'wrapwirecommand', 'templatekeyword', 'templatefilter', 'templatefunc'])
  OF_METHODS[name] = (it) => [['name'], ['name', it]];
for (const name of 'guard authenticate afterrequest wrapfiles addheaders addtorow usergroups afterpush pushevent capabilities'.split(
  ' ',
))
  OF_METHODS[name] = (it) => [[], [it]];

t.test("each decorator of a method calls the registrar's method of its name, bound to an instance", async (t) => {
  for (const [name, argumentsOf] of Object.entries(OF_METHODS)) {
    class Decorated {
      #own = 'its result';
      method() {
        return this.#own;
      }
    }
    const [given, expected] = argumentsOf('its result');
    api[name](...given)(Decorated.prototype.method, { kind: 'method' });
    const calls = [];
    const results = (args) => args.map((arg) => (typeof arg === 'function' ? arg() : arg));
    collect(Decorated, { [name]: (...args) => calls.push(results(args)) });
    t.strictSame(calls, [expected], name);
  }
});
