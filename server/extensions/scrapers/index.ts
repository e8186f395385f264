import { networkOf, type Extension, type OwnResponse, type SiteAsked, type SiteWeb, type Web } from '../../index.js';
import { deepFormOf } from './deep-history.js';
import { OverloadSwitch } from './overload-switch.js';
import { newPass, passOf } from './pass.js';
import { RateLimit } from './rate-limit.js';
import { agentDenied, backToPage, challenge, challengeOnSite, PASS_ROUTE, rateLimited } from './responses.js';
import { isAllowed, isDenied, rulesOf, SETTINGS, type ScraperRules } from './rules.js';
import { Tarpit } from './tarpit.js';

export { version } from '../../index.js';

/** The limit of one pass on a site that limits no network. Without it, one click would let a whole botnet in. */
const PASS_REQUESTS_PER_MINUTE = 120;

/** The load is the whole process's, and a reload must not switch the challenge off. */
const overload = new OverloadSwitch();

function isChallengeOn({ challenge: when }: ScraperRules): boolean {
  return when === 'always' || (when === 'overloaded' && overload.isOn);
}

/** Undefined lets the request through. */
function judge(limit: RateLimit, web: Web | SiteWeb, asked: SiteAsked): OwnResponse | Promise<OwnResponse> | undefined {
  const rules = rulesOf(web.config);
  const { perMinute, secret } = rules;
  const { headers, remoteAddress } = web.request;
  if (rules.challenge === 'overloaded' && asked.overloaded) overload.noteOverload(rules.cooldownSeconds, web.log);
  if (web.user !== undefined || isAllowed(rules, remoteAddress)) return undefined;
  if (isDenied(rules, headers['user-agent'])) return agentDenied();

  const charge = (client: string, most: number): OwnResponse | undefined => {
    const seconds = most > 0 ? limit.take(client, most) : 0;
    return seconds > 0 ? rateLimited(web, seconds) : undefined;
  };
  // The route's own function runs on a worker, which does not have the main thread's secret.
  if (asked.kind === 'route' && asked.command === PASS_ROUTE)
    return charge(networkOf(remoteAddress), perMinute) ?? backToPage(web, { 'set-cookie': newPass(web, secret) });

  const form = perMinute > 0 || isChallengeOn(rules) ? deepFormOf(web, asked) : undefined;
  if (!form) return undefined;
  // Of the site's own pages, only its search reaches into the repositories' costly ones.
  const mayChallenge = 'repo' in web || (asked.command === 'index' && form === 'pages');
  if (mayChallenge && isChallengeOn(rules) && (form === 'pages' || rules.challengedAlso.includes(form))) {
    const pass = passOf(web, secret);
    // A challenged request is not charged, so a scraper cannot use up the limit of people on its network.
    if (!pass) {
      overload.noteChallenge();
      return 'repo' in web ? challenge(web, web.links.home) : challengeOnSite(web);
    }
    const limited = charge(`pass ${pass}`, perMinute || PASS_REQUESTS_PER_MINUTE);
    if (limited) return limited;
  }
  return charge(networkOf(remoteAddress), perMinute);
}

export const extsetup: Extension['extsetup'] = (registrar, config) => {
  rulesOf(config); // So that an invalid setting is reported at the start, and by `hgweb check`.
  for (const [name, options] of Object.entries(SETTINGS)) registrar.setting(name, options);
  const [limit, tarpit] = [new RateLimit(), new Tarpit()];
  const held = (response: OwnResponse | undefined): OwnResponse | Promise<OwnResponse> | undefined =>
    response?.refusal ? tarpit.hold(response) : response;
  registrar.siteguard((web, asked) => {
    const verdict = judge(limit, web, asked);
    return verdict instanceof Promise ? verdict.then(held) : held(verdict);
  });
  // Only a visitor who is exempt gets this far, and needs no pass.
  registrar.webroute({ method: 'POST', path: PASS_ROUTE, permission: 'read' }, (web) => backToPage(web));
  registrar.staticfiles('scrapers', new URL('browser', import.meta.url));
};
