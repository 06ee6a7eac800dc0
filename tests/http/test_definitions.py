"""`/definitions`, and why a statement does not hold."""

DATA = """:staff { :ada :name "Ada" . :ben :name "Ben" ; :left 2020 }
:v { :v ng:definedBy "CONSTRUCT FROM :staff WHERE { ?x :name ?n }" }"""
VIEW = {"graph": "http://example.org/v"}
STAYING = "CONSTRUCT { ?x :called ?n }\nFROM :staff { ?x :name ?n MINUS { ?x :left ?y } }"
ALL = "SELECT ?s ?p FROM :v { ?s ?p ?o FILTER (?s != :v) }"


def test_a_view_is_tried_out_saved_and_dropped(serve):
    server = serve(data=DATA)
    before = server.rows(ALL)
    tried = server.http.post("/definitions", params={**VIEW, "changes": "true"}, content=STAYING).json()
    assert (tried["error"], tried["warnings"], tried["removed"]["count"]) == (None, [], 2)
    assert [it["labels"] for it in tried["added"]["statements"]] == [[":ada", ":called", '"Ada"']]
    assert server.rows(ALL) == before

    assert server.http.put("/definitions", params=VIEW, content=STAYING).json() == {"warnings": []}
    assert server.rows(ALL) == [":ada,:called"]
    assert server.http.get("/definitions", params=VIEW).text.endswith(STAYING + "\n")
    assert server.http.delete("/definitions", params=VIEW).status_code == 204
    assert server.rows(ALL) == [] and server.http.get("/definitions", params=VIEW).text == ""


def test_mistakes_have_their_place_in_the_text_that_was_sent(serve):
    server = serve(data=DATA)

    def tried(text):
        return server.http.post("/definitions", params=VIEW, content=text).json()

    [warning] = tried(STAYING.replace(":left", ":lfet"))["warnings"]
    assert (warning["line"], warning["column"]) == (2, 38) and "did you mean :left?" in warning["message"]
    assert tried(STAYING.replace("MINUS", "MINOS"))["error"]["line"] == 2
    counting_itself = "CONSTRUCT { :v :n ?n } { SELECT (COUNT(*) AS ?n) { ?s :n ?o } }"
    assert "cycle" in tried(counting_itself)["error"]["message"]
    assert server.http.put("/definitions", params=VIEW, content=counting_itself).status_code == 400
    assert len(server.rows(ALL)) == 2


def test_even_to_try_a_view_needs_the_token(serve):
    server = serve("--token", "key", "--publish", ":v", data=DATA)
    for method in ["POST", "PUT", "DELETE"]:
        assert server.http.request(method, "/definitions", params=VIEW, content=STAYING).status_code == 401
    assert server.http.get("/definitions", params=VIEW).text == ""


def test_a_false_statement_is_not_found_and_the_body_says_why(serve):
    server = serve("--token", "key", "--publish", ":v", data=DATA)
    owner = {"authorization": "Bearer key"}
    server.http.put("/definitions", params=VIEW, content=STAYING, headers=owner).raise_for_status()
    ben = {**VIEW, "s": "<http://example.org/ben>", "p": "<http://example.org/called>", "o": '"Ben"'}
    reply = server.http.get("/explain", params=ben, headers=owner)
    [attempt] = reply.json()["attempts"]
    assert reply.status_code == 404 and attempt["obstacle"]["kind"] == "blocked"
    [blocking] = attempt["obstacle"]["statements"]
    assert (blocking["statement"], blocking["graph"]) == (":ben :left 2020", ":staff")
    assert server.http.get("/explain", params=ben).json()["attempts"] == []
