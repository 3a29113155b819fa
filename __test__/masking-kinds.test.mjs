// Tickets, links, one-time codes, phone numbers and people, each beside what looks like it and must stay.
// The objects are model-labelled, in the shapes of well-known apps.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  M,
  alnum,
  cuid,
  digits,
  each,
  hex,
  inText,
  marked,
  underKey,
  uuid,
  whole,
  words,
} from "./support/corpus-parts.mjs";
import { check, log } from "./support/corpus-run.mjs";

const on = (type, object) => ({ ...marked(object), target: { id: "t1", type } });
const stay = (keys, value) => words(keys).map((key) => marked({ [key]: value }));
const sid = (kind) => kind + hex(32);

test("tickets are masked as keys and as parameters, and a help desk's stay", () =>
  check([
    ...words("signInTicket reset_ticket invitationTicket passwordChangeTicket __clerk_ticket").map((key) =>
      underKey(key),
    ),
    ...each({ ticket: `«${alnum(32)}»`, ticketId: uuid(), supportTicket: uuid(), ticketNumber: "A1B2C3D4" }),
    ...["SUP-1234", "INC0012345", "#12345", 123456, { id: uuid() }].map((ticket) => marked({ ticket })),
    ...[
      `https://id.example.com/lo/reset?ticket=«${alnum(32)}»#`,
      `/login?service=app&ticket=«ST-1856339-${alnum(20)}»`,
      `/login?invitation=«${alnum(32)}»&organization=org_${alnum(16)}`,
      `/a?next=%2Fjoin%3Finvite%3D«${uuid()}»`,
      `/help?ticket=48213&invite=sent&reset=1`,
      `/api/v2/tickets/${uuid()}`,
    ].map(inText),
  ]));

test("a link that is the credential loses its random parts, on any host", () =>
  check([
    ...each({
      inviteLink: `https://app.example.com/join/«${alnum(22)}»`,
      hosted_invoice_url: `https://pay.example.com/i/acct_${alnum(16)}/«live_${alnum(60)}»?s=ap`,
      invoice_pdf: `https://pay.example.com/«${hex(40)}».pdf`,
      receiptUrl: `https://pay.example.com/receipts/payment/«${alnum(70)}»`,
      customerPortalUrl: `https://billing.example.com/p?t=«${alnum(40)}»&lang=de`,
      checkout_url: `https://shop.example.com/c/pay/«cs_live_${alnum(58)}»#«${alnum(90)}»`,
      WEBHOOKURL: `https://n8n.example.com/webhook/«${uuid()}»`,
      shareLink: `/s/«${alnum(16)}»`,
      link: `Open example.com/d/«${alnum(20)}». Thanks`,
      webhooks: [{ config: { url: `https://chat.example.com/hooks/«${hex(24)}»` } }],
      session: { url: `https://example.com/start/«${alnum(28)}»` },
      channels: [{ type: "webhook", url: `https://example.com/in/«${alnum(24)}»` }],
      settings: [{ field: "webhookUrl", value: `https://example.com/in/«${alnum(24)}»` }],
    }),
    on("login_link", { url: `https://example.com/express/acct_${alnum(16)}/«${alnum(12)}»` }),
    on("billing_portal.session", { url: `https://example.com/p/session/«test_${alnum(28)}»` }),
    {
      target: { id: "t1", type: "webhook" },
      oldObject: { url: `https://example.com/a/${alnum(24)}` },
      newObject: { url: `https://example.com/b/${alnum(24)}` },
      changes: { url: `https://example.com/b/${M}` },
    },
  ]));

test("ids and words in ordinary URLs stay", async () => {
  await check([
    ...stay("url html_url redirectUri linkedinUrl permalink", `https://example.com/d/${alnum(28)}`),
    ...[
      "https://eo7q2x9k4m1z8w3.m.pipedream.net",
      `https://app.example.com/s/${cuid()}?lang=de`,
      `https://example.com/api/v2/surveys/${uuid()}/responseFinished`,
      `https://example.com/orders/5O190127TN364715T`,
      `/v1/invoices/in_${alnum(24)}/lines`,
      `https://example.com/acme/app/commit/${hex(40)}`,
      "https://example.com/blog/q3-2026-b2b-review-of-10-tools?utm_campaign=spring_sale_2026",
      "https://example.com/onResponseCreatedV2?trackingNumber=1Z999AA10123456784",
      "https://example.com/OAuth2Callback/INV-2026-000123.pdf",
      `https://example.com/${encodeURIComponent("настройки-профиля")}`,
    ].map((url) => on("webhook", { url })),
    on("invoice", { logoUrl: `https://cdn.example.com/${alnum(28)}.png`, blob: `${alnum(30)}/${alnum(30)}` }),
    marked({ links: { self: `https://example.com/x/${alnum(20)}`, next: `/x?after=${alnum(20)}` } }),
  ]);
  const apiUrl = `https://example.com/api/v1/webhooks/${alnum(28)}`;
  const [entry] = await log([{ target: { id: "t1", type: "webhook" }, apiUrl }]);
  assert.equal(entry.apiUrl, apiUrl);
});

test("one-time codes are masked under their keys and in a sentence", () =>
  check([
    ...whole({ validation_code: "482913", validationCode: 482913, oobCode: "abc" }),
    ...[
      "«482913» is your verification code",
      "«482913» is your Acme Inc. login code. It lasts 10 minutes.",
      "«G-482913» is your Google verification code.",
      "Your Acme code is «482 913». Never share it.",
      "Your code: «482-913»",
      "Use «482913» as your Microsoft account security code",
      "Enter the following verification code when prompted: «482913»",
      "Your one-time password for Acme is «4829»",
      "The OTP for your payment of 1500 INR is «482913»",
      "Your sign-in code is «X7K2-P9QD»",
      "Here is your verification code.\n\n«482913»\n\nThanks",
      "<p>Your verification code is</p><b>«482913»</b>",
      "Use «482913» to sign in to Acme",
      "Please enter the code «482913» to continue",
      "Your login code is «QXT-PMR»",
      "Use code «482913» to verify your account",
      "Ihr Bestätigungscode lautet «482913».",
      "«482913» es tu código de verificación",
      "您的验证码是«482913»，请勿泄露",
    ].map(inText),
  ]));

test("other numbers near the word code stay", () =>
  check(
    [
      "Your verification code expires in 3600 seconds",
      "Your verification code was sent. The total is 1299",
      "Verification code sent on 2026-01-01 at 10:30:00",
      "OTP error: 4001",
      "Use GOOGLE to sign in",
      "The verification code is INVALID",
      "OTP timeout is 3600",
      "Your promo code is 202612",
      "SAVE2026 is your discount code",
      "Your order code is 482913",
      "The exit code is 1603",
      "The PIN must be between 1000 and 9999",
      "We asked 5000 people to verify it",
    ].map(inText),
  ));

test("a value that is wholly a phone number is masked, and other signed numbers stay", async () => {
  const numbers = [
    "+14155550123",
    "+49 151 1234 5678",
    "+1 (415) 555-0123",
    "(+34) 612-345-678",
    "+33.1.23.45.67.89",
    "+44.2079460000",
    "tel:+14155550123",
    "whatsapp:+14155550123",
    "(415) 555-0123",
  ];
  const others = ["+05:30", "+1234", "+12345678.90", "+40.7127753", "+010000-01-01", "+1 for the idea"];
  await check([
    ...numbers.map((number) => underKey("to", number)),
    ...others.map((to) => marked({ to })),
    inText('{"to":"«+14155550123»"}'),
    inText("/send?to=«%2B14155550123»&n=1"),
  ]);
  const [{ changes }] = await log([{ newObject: { [numbers[0]]: 1 } }]);
  assert.match(Object.keys(changes)[0], /^anon_/);
});

test("people's names, signatures, places, pictures and ids at an identity provider are masked", () =>
  check([
    ...words(`viewerName caller_name attendeeName signerName typedSignature signatureImageAsBase64 city
      billing_city locality avatar avatarUrl photoURL photos picture profile_image_url_https identityProviderId
      provider_user_id googleId extern_uid`).map((key) => underKey(key)),
    ...whole({ latitude: 54.3233, lng: "10.1228", loc: "54.3233,10.1228", githubId: 5812345 }),
    ...whole({
      signature: "Ada Byron",
      shop_owner: "Ludwig van Beethoven",
      sub: `google-oauth2|${digits(21)}`,
    }),
    {
      newObject: { geometry: { type: "Point", coordinates: [10.1228, 54.3233] } },
      changes: { geometry: { type: "Point", coordinates: [M, M] } },
    },
    inText("/near?lat=«54.3233»&lng=«10.1228»&zoom=12.5"),
    on("user", { bio: "«Father of two»" }),
  ]));

test("other apps' spellings of each kind are masked, and their near misses stay", () =>
  check([
    ...words("sign_url cancelUrl approval_url embeddedRecipientStartURL manage_booking_url deeplink").map(
      (key) => marked({ [key]: `https://example.com/x/«${alnum(28)}»` }),
    ),
    on("payment", { url: `https://example.com/x/${alnum(28)}`, cancel_url: "https://example.com/cancelled" }),
    ...words(`tkt login_tkt idp_id nameID federatedId clerkUserId firebaseUid avatar_large SSN__c Password__c
      supervisorName user_hash`).map((key) => underKey(key, alnum(28))),
    ...whole({ user_code: "WDJB-MJHT", joinCode: "482913", host_key: 482913, ll: "54.3233,10.1228" }),
    ...whole({ hostName: "Ada Byron", canceled_by: "Ada Byron", customer: "Ada Byron" }),
    ...each({
      hostName: "web-1",
      customer: "Acme Corp",
      sortBy: "Due Date",
      phoneCode: "+49",
      Plan__c: "pro",
    }),
    ...[
      " +14155550123",
      "+1 415 555 0123 ext. 4",
      "\u202a+1 415 555 0123\u202c",
      "+33\u202f612\u202f345678",
    ].map((number) => underKey("to", number)),
    ...[
      "*«482913»* is your verification code",
      "<b>«482913»</b> is your login code",
      "YOUR VERIFICATION CODE IS «482913»",
      "«482913» IS YOUR CODE",
      "Use «482913» for two-factor authentication",
      "Votre code est «482913»",
      "Votre code postal est 75001",
      "Join https://discord.gg/«aB3dE9xQ»",
      `/a?magic=«${alnum(28)}»&confirm=yes`,
    ].map(inText),
  ]));

test("what only resembles those stays", () =>
  check([
    ...stay(
      "driverName clientName capacity velocity coverPhotoUrl teamAvatar avatarSize pictureSelection",
      "Big Blue",
    ),
    ...each({
      owner: "Platform Team",
      author: cuid(),
      providerId: "github",
      stripeSub: `sub_${alnum(24)}`,
      location: "Main office",
      coordinates: { x: 10.5, y: 20.25 },
      long: "A longer label",
      city: { show: true, required: false, placeholder: { default: "City" } },
    }),
    on("team", { bio: "We sell things" }),
  ]));

test("Twilio's ids stay under sid keys, and a session's sid does not", () =>
  check([
    ...each({ sid: sid("SK"), account_sid: sid("AC"), MessageSid: sid("SM"), api_key_sid: sid("SK") }),
    ...each({ call_sids: [sid("CA")], auth: `«${sid("AC")}»`, "connect.sid": `«${sid("AC")}»` }),
    ...[alnum(32), hex(34), uuid()].map((value) => underKey("sid", value)),
    on("session", { sid: `«${sid("AC")}»` }),
    inText(`/status?CallSid=${sid("CA")}&sid=«${alnum(24)}»`),
  ]));

test("keep lifts the rules for phone numbers and links, and the app's patterns apply to Twilio's ids", () =>
  check(
    [
      on("webhook", {
        url: `https://example.com/${alnum(24)}`,
        phone: "+14155550123",
        lines: ["+14155550123"],
      }),
      marked({ sid: `«${sid("AC")}»`, key_sid: sid("SK") }),
    ],
    { options: `{ redact: { keep: ["url", "phone", "lines"], patterns: [/AC[0-9a-f]{32}/] } }` },
  ));
